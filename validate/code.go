package validate

// Code names a cause. Codes are stable: programs may match on them.
type Code string

// What the control plane lacks.
const (
	NotInRIB      Code = "not-in-rib"
	NotEgress     Code = "not-egress"
	BGPDown       Code = "bgp-down"
	BGPIncomplete Code = "bgp-incomplete"
)

// What the kernel lacks, or holds wrongly.
const (
	NotInFIB          Code = "not-in-fib"
	MACMoved          Code = "mac-moved"
	PortDown          Code = "port-down"
	NeighborMissing   Code = "neighbor-missing"
	Blackhole         Code = "blackhole"
	ForwardingOff     Code = "forwarding-off"
	EVIMissing        Code = "evi-missing"
	EVIDown           Code = "evi-down"
	NoFloodEntry      Code = "no-flood-entry"
	StaleFDB          Code = "stale-fdb"
	StaleNeighbor     Code = "stale-neighbor"
	StaleRoute        Code = "stale-route"
	RouterMACMismatch Code = "router-mac-mismatch"
	NoUnderlayRoute   Code = "no-underlay-route"
	NoSegmentNextHop  Code = "no-segment-next-hop"
	MTUTooSmall       Code = "mtu-too-small"
	MPLSInputOff      Code = "mpls-input-off"
	FIBStale          Code = "fib-stale"
)

// How a request arrived.
const (
	LabelMismatch      Code = "label-mismatch"
	UnknownLabel       Code = "unknown-label"
	DownstreamMismatch Code = "downstream-mismatch"
	WrongInterface     Code = "wrong-interface"
	TunnelDropped      Code = "tunnel-dropped"
)

// What only the sender of a probe can tell.
const (
	NoReply       Code = "no-reply"
	PathBroken    Code = "path-broken"
	PacketLoss    Code = "packet-loss"
	NoResponder   Code = "no-responder"
	NotValidated  Code = "not-validated"
	RemoteFailure Code = "remote-failure"
	WrongPE       Code = "wrong-pe"
	PEMissing     Code = "pe-missing"
)

// What BGP says about a failure.
const (
	ReportedUnreachable Code = "reported-unreachable"
	UPA                 Code = "upa"
	UPANextHop          Code = "upa-next-hop"
	RecentlyWithdrawn   Code = "recently-withdrawn"
	NoEvidence          Code = "no-evidence"
)
