/**
 * Shapes that the viewport's modules share. Views are as in `fmt_viewer._scene.description`.
 *
 * @typedef {[number, number, number, number, number, number]} Camera
 *   azimuth, elevation, zoom, and the x, y, z that it looks at
 * @typedef {{x: number, y: number, width: number, height: number}} Rectangle in CSS pixels
 * @typedef {Rectangle & {view: object, plot: Rectangle & {fitted: boolean}, bar: ?Rectangle}} Region
 *
 * @typedef {object} Frame everything that one drawing needs
 * @property {Region[]} regions
 * @property {{title: string, half: number, ticks: {position: number, label: string}[]}[]} axes
 * @property {Camera} camera
 * @property {{width: number, height: number}} size in CSS pixels
 * @property {number} scale device pixels for each CSS pixel
 * @property {number} opacity
 * @property {import("../theme.js").Palette} palette
 * @property {{view: object, layer: "cells" | "marked", index: number} | null} [leaf] to pick out
 * @property {{position: number[], label: string}[]} [markers]
 * @property {number[][] | null} [segment]
 */
export {};
