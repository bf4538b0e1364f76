package validate

import "github.com/lsp-ping/lsp-ping/internal/finding"

// Code names a cause. Codes are stable: programs may match on them.
type Code = finding.Code

// What the control plane lacks.
const (
	NotInRIB      = finding.NotInRIB
	NotEgress     = finding.NotEgress
	BGPDown       = finding.BGPDown
	BGPIncomplete = finding.BGPIncomplete
)

// What the kernel lacks, or holds wrongly.
const (
	NotInFIB          = finding.NotInFIB
	MACMoved          = finding.MACMoved
	PortDown          = finding.PortDown
	NeighborMissing   = finding.NeighborMissing
	Blackhole         = finding.Blackhole
	ForwardingOff     = finding.ForwardingOff
	EVIMissing        = finding.EVIMissing
	EVIDown           = finding.EVIDown
	NoFloodEntry      = finding.NoFloodEntry
	StaleFDB          = finding.StaleFDB
	StaleNeighbor     = finding.StaleNeighbor
	StaleRoute        = finding.StaleRoute
	RouterMACMismatch = finding.RouterMACMismatch
	NoUnderlayRoute   = finding.NoUnderlayRoute
	NoSegmentNextHop  = finding.NoSegmentNextHop
	MTUTooSmall       = finding.MTUTooSmall
	MPLSInputOff      = finding.MPLSInputOff
	FIBStale          = finding.FIBStale
)

// How a request arrived.
const (
	LabelMismatch      = finding.LabelMismatch
	UnknownLabel       = finding.UnknownLabel
	DownstreamMismatch = finding.DownstreamMismatch
	WrongInterface     = finding.WrongInterface
	TunnelDropped      = finding.TunnelDropped
)

// What only the sender of a probe can tell.
const (
	NoReply       = finding.NoReply
	PathBroken    = finding.PathBroken
	PacketLoss    = finding.PacketLoss
	NoResponder   = finding.NoResponder
	NotValidated  = finding.NotValidated
	RemoteFailure = finding.RemoteFailure
	WrongPE       = finding.WrongPE
	PEMissing     = finding.PEMissing
)

// What BGP says about a failure.
const (
	ReportedUnreachable = finding.ReportedUnreachable
	UPA                 = finding.UPA
	UPANextHop          = finding.UPANextHop
	RecentlyWithdrawn   = finding.RecentlyWithdrawn
	NoEvidence          = finding.NoEvidence
)
