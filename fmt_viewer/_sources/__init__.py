"""What is shown: functions, data sets, saved models and targets."""
