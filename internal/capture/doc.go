// Package capture finds the echo messages and BGP UPDATEs in a capture file or in
// pasted hex, describes them as text or JSON, and writes capture files.
//
// Input is read as a stream, a packet at a time. A packet that is damaged is
// described as far as it goes and never ends the reading.
package capture
