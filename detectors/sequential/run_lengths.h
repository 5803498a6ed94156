#pragma once

// The threshold at which one chart, alone on N(0, 1) scores, raises `rate` false alarms per
// observation. These are large-threshold approximations; calibration.h corrects what they miss.

namespace breakwatch {

// With a tenth of the span as its n, the CUSUM's boundary is nearly level over the whole span.
inline constexpr int kCusumSpanPerTraining = 10;

// Siegmund's correction for a boundary that is checked only at whole steps, in the closed form of
// Siegmund and Yakir (2007).
double DiscreteTimeCorrection(double x);

// For both sides together.
double PageThreshold(double shift, double rate);
double ShiryaevRobertsThreshold(double shift, double rate);
double MosumThreshold(int window, double rate);
double RecursiveCusumThreshold(int span, double rate);

// For one side, tuned to standard deviations multiplied by `ratio`, which is below 1 for a fall.
double VarianceThreshold(double ratio, double rate);

}  // namespace breakwatch
