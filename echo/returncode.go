package echo

// A ReturnCode is the responder's verdict (RFC 8029 §3.1).
type ReturnCode uint8

// The return codes of RFC 8029, 8287, 9655 and 9489.
const (
	CodeNone               ReturnCode = 0
	CodeMalformed          ReturnCode = 1
	CodeNotUnderstood      ReturnCode = 2
	CodeEgress             ReturnCode = 3
	CodeNoMapping          ReturnCode = 4
	CodeDownstreamMismatch ReturnCode = 5
	CodeUpstreamUnknown    ReturnCode = 6
	CodeLabelSwitched      ReturnCode = 8
	CodeNoMPLSForwarding   ReturnCode = 9
	CodeLabelMismatch      ReturnCode = 10
	CodeNoLabelEntry       ReturnCode = 11
	CodeProtocolMismatch   ReturnCode = 12
	CodePrematureEnd       ReturnCode = 13
	CodeSeeDownstream      ReturnCode = 14
	CodeFECChange          ReturnCode = 15
	CodeInterfaceMismatch  ReturnCode = 35
	CodeEgressAddress      ReturnCode = 36
	CodeSplitHorizonDrop   ReturnCode = 37
	CodeSplitHorizonNoESI  ReturnCode = 38
)

var returnCodeText = []string{
	CodeNone:               "answered, not validated",
	CodeMalformed:          "malformed request",
	CodeNotUnderstood:      "TLV not understood",
	CodeEgress:             "egress for the FEC",
	CodeNoMapping:          "no mapping for the FEC",
	CodeDownstreamMismatch: "downstream mapping mismatch",
	CodeUpstreamUnknown:    "upstream interface unknown",
	CodeLabelSwitched:      "label switched",
	CodeNoMPLSForwarding:   "label switched to an interface without MPLS",
	CodeLabelMismatch:      "FEC bound to another label",
	CodeNoLabelEntry:       "no entry for the label",
	CodeProtocolMismatch:   "FEC's protocol not on the incoming interface",
	CodePrematureEnd:       "ended early with a single label left",
	CodeSeeDownstream:      "see the downstream mappings",
	CodeFECChange:          "label switched with a FEC change",
	CodeInterfaceMismatch:  "FEC not bound to the incoming interface",
	CodeEgressAddress:      "egress for the address",
	CodeSplitHorizonDrop:   "egress, split horizon drops BUM traffic to the segment",
	CodeSplitHorizonNoESI:  "egress, BUM traffic is forwarded: no such segment",
}

// String says in plain words what c means.
func (c ReturnCode) String() string { return nameOf(returnCodeText, "return code ", c) }

// Success reports whether c confirms the egress: 3, 36, 37 or 38.
func (c ReturnCode) Success() bool {
	return c == CodeEgress || c >= CodeEgressAddress && c <= CodeSplitHorizonNoESI
}
