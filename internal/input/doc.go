// Package input is the one place that reads the files and durations that people write.
//
// It accepts what editors save (byte-order marks, UTF-16, CRLF, a legacy code
// page in comments), refuses what is too large or too deeply nested, and
// reports every fault with its file and line.
package input
