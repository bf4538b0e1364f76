// Package directory answers who is who on this PE: which EVI a name, number,
// device or route stands for, which addresses are one PE's, and how far the BGP
// view can be trusted. It judges nothing.
package directory
