// Package hop is one PE's part of a flow. It predicts a packet's way through
// this kernel with the model, has the tracer follow the packet, and judges what
// was seen. The agent that was asked for the flow calls it on each PE.
package hop
