// Package health judges a PE's part of the fabric as a whole.
//
// [Checker.Check] probes every PE and EVI that this PE shares, and [Merge] joins
// the reports of several PEs. [Checker.Audit] sends nothing, and compares the BGP
// view with the kernel. A [Monitor] repeats either, or a single probe.
package health
