package validate

import "github.com/lsp-ping/lsp-ping/internal/finding"

// Code names a cause. Codes are stable: programs may match on them.
type Code string

// What the control plane lacks.
const (
	NotInRIB      = Code(finding.NotInRIB)
	NotEgress     = Code(finding.NotEgress)
	BGPDown       = Code(finding.BGPDown)
	BGPIncomplete = Code(finding.BGPIncomplete)
)

// What the kernel lacks, or holds wrongly.
const (
	NotInFIB          = Code(finding.NotInFIB)
	MACMoved          = Code(finding.MACMoved)
	PortDown          = Code(finding.PortDown)
	NeighborMissing   = Code(finding.NeighborMissing)
	Blackhole         = Code(finding.Blackhole)
	ForwardingOff     = Code(finding.ForwardingOff)
	EVIMissing        = Code(finding.EVIMissing)
	EVIDown           = Code(finding.EVIDown)
	NoFloodEntry      = Code(finding.NoFloodEntry)
	StaleFDB          = Code(finding.StaleFDB)
	StaleNeighbor     = Code(finding.StaleNeighbor)
	StaleRoute        = Code(finding.StaleRoute)
	RouterMACMismatch = Code(finding.RouterMACMismatch)
	NoUnderlayRoute   = Code(finding.NoUnderlayRoute)
	NoSegmentNextHop  = Code(finding.NoSegmentNextHop)
	MTUTooSmall       = Code(finding.MTUTooSmall)
	MPLSInputOff      = Code(finding.MPLSInputOff)
	FIBStale          = Code(finding.FIBStale)
)

// How a request arrived.
const (
	LabelMismatch      = Code(finding.LabelMismatch)
	UnknownLabel       = Code(finding.UnknownLabel)
	DownstreamMismatch = Code(finding.DownstreamMismatch)
	WrongInterface     = Code(finding.WrongInterface)
	TunnelDropped      = Code(finding.TunnelDropped)
)

// What only the sender of a probe can tell.
const (
	NoReply       = Code(finding.NoReply)
	PathBroken    = Code(finding.PathBroken)
	PacketLoss    = Code(finding.PacketLoss)
	NoResponder   = Code(finding.NoResponder)
	NotValidated  = Code(finding.NotValidated)
	RemoteFailure = Code(finding.RemoteFailure)
	WrongPE       = Code(finding.WrongPE)
	PEMissing     = Code(finding.PEMissing)
)

// What BGP says about a failure.
const (
	ReportedUnreachable = Code(finding.ReportedUnreachable)
	UPA                 = Code(finding.UPA)
	UPANextHop          = Code(finding.UPANextHop)
	RecentlyWithdrawn   = Code(finding.RecentlyWithdrawn)
	NoEvidence          = Code(finding.NoEvidence)
)
