// Package finding is the catalogue of everything that lsp-ping can find wrong.
//
// Each entry is a typed function that makes a [Fault]. Whoever reports the fault
// words it and says where it was seen:
//
//	finding.PortNoCarrier(port, bridge).At(finding.Local)
//
// An entry declares its parameters, and its sentence and next command name them
// in braces. A name that is no parameter stops the program at its start, so the
// first test that runs finds it. Making a Fault allocates nothing.
package finding
