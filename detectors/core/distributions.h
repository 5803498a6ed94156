#pragma once

// Boost.Math's distributions behind plain functions, so that one file pays for compiling them.

namespace breakwatch {

double NormalDensity(double x);
double NormalCdf(double x);
double NormalQuantile(double probability);

// Upper-tail probabilities, and the value that has a given one.
double StudentTail(double x, double degrees);
double StudentUpperQuantile(double tail, double degrees);
double ChiSquaredTail(double x, double degrees);
double ChiSquaredUpperQuantile(double tail, double degrees);
double FisherTail(double x, double numerator_degrees, double denominator_degrees);
double FisherUpperQuantile(double tail, double numerator_degrees, double denominator_degrees);

}  // namespace breakwatch
