// Package kerneltest describes a kernel in a few lines, for table tests that need
// no root. Start from [New], [PE] or [VLANAwarePE], change it, and take its State:
//
//	k := kerneltest.PE()
//	k.Link("port").Port.State = netlinkfib.PortBlocking
//	k.DeleteRoute("red", "203.0.113.128/26")
//	state := k.State()
//
// Links and VRFs are named, "" being the default VRF or no master. Addresses are
// text. A name that does not exist, or bad text, panics. What a method returns
// may be changed until State is called.
package kerneltest
