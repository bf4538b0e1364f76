// Package render writes results for people and programs.
//
// All text for a terminal goes through a [Printer], which makes every value
// harmless with [Clean], so nothing from the network or a file can move the
// cursor or forge a line.
package render
