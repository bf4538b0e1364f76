package probe

import (
	"net/netip"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/explain"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// Path says where the requests of one probe go, and what they ask.
type Path struct {
	PE  netip.Addr `json:"pe,omitzero"`
	Via Via        `json:"via,omitempty"`
	// FEC is the question as sent, with * for each wildcard that the sender could not fill.
	FEC string    `json:"fec,omitempty"`
	VNI *evpn.VNI `json:"vni,omitempty"`
	// SID is that of an SRv6 route.
	SID netip.Addr `json:"sid,omitzero"`
	// Labels, NextHop and Interface describe an MPLS path, top label first.
	Labels    []evpn.Label `json:"labels,omitempty"`
	NextHop   netip.Addr   `json:"nexthop,omitzero"`
	Interface string       `json:"interface,omitempty"`
}

// A Verdict is what a ping and a trace both end with.
type Verdict struct {
	OK bool `json:"ok"`
	// Degraded marks a failure of some paths or PEs while others deliver.
	Degraded bool `json:"degraded,omitempty"`
	// Unverified marks a success for which no agent confirmed the target by its own path.
	Unverified bool   `json:"unverified,omitempty"`
	Kind       Kind   `json:"kind"`
	Target     string `json:"target"`
	// Working and Reachable are an EVI's two states (ping draft, section 4.3), where they were found out.
	Working   *bool `json:"working,omitempty"`
	Reachable *bool `json:"reachable,omitempty"`
	// Checked lists the planes that the responder says it checked, and NotChecked what a success leaves open.
	Checked    []Plane  `json:"checked,omitempty"`
	NotChecked []string `json:"not_checked,omitempty"`
	// Matches are the routes that the wildcards resolved to.
	Matches []Match `json:"matches"`
	// Findings have the cause first.
	Findings []finding.Finding `json:"findings"`
	Reports  []explain.Report  `json:"reports"`
	// Notes limit what the verdict proves; they are no faults.
	Notes []string `json:"notes,omitempty"`
	// WaitedSeconds is the time spent waiting for other probes to the same PE.
	WaitedSeconds float64 `json:"waited_seconds,omitempty"`
}

// name gives a verdict the kind and target that the user asked for.
func (v *Verdict) name(spec Spec) {
	v.Kind = spec.Kind
	v.Target = strings.TrimSpace(spec.Target)
}

// Result is the outcome of a ping. If the target fits several PEs or EVIs,
// Results has one entry for each, and the other fields are their sum.
type Result struct {
	Verdict
	Path
	Sent     int     `json:"sent"`
	Received int     `json:"received"`
	RTT      *RTT    `json:"rtt,omitempty"`
	Replies  []Reply `json:"replies"`
	Flows    []Flow  `json:"flows,omitempty"`
	// PathMTU is the size of the largest IP packet of a sweep that was answered.
	PathMTU int      `json:"path_mtu,omitempty"`
	Results []Result `json:"results,omitempty"`
}

// Plane is a source of truth that a responder can check.
type Plane string

// The planes.
const (
	ControlPlane Plane = "control"
	DataPlane    Plane = "data"
)

// RTT sums up round-trip times.
type RTT struct {
	MinSeconds float64 `json:"min_seconds"`
	AvgSeconds float64 `json:"avg_seconds"`
	MaxSeconds float64 `json:"max_seconds"`
}

// Reply is one echo reply.
type Reply struct {
	Seq           int        `json:"seq"`
	From          netip.Addr `json:"from"`
	ReturnCode    uint8      `json:"return_code"`
	ReturnSubcode uint8      `json:"return_subcode"`
	// Meaning is the return code in words.
	Meaning string `json:"meaning"`
	OK      bool   `json:"ok"`
	// RTTSeconds leaves out HeldSeconds, the time that the responder says it took.
	RTTSeconds  float64 `json:"rtt_seconds"`
	HeldSeconds float64 `json:"held_seconds,omitempty"`
	// Size is that of the request's IP packet, and ReplySize that of the reply's.
	Size      int `json:"size"`
	ReplySize int `json:"reply_size,omitempty"`
	Flow      int `json:"flow,omitempty"`
	// A late reply came after its time-out; neither it nor a duplicate counts as received.
	Late      bool `json:"late,omitempty"`
	Duplicate bool `json:"duplicate,omitempty"`
}

// Loss is a request that got no reply in time, or could not be sent.
type Loss struct {
	Seq  int `json:"seq"`
	Size int `json:"size"`
	Flow int `json:"flow,omitempty"`
	// Error says why the kernel refused to send it.
	Error string `json:"error,omitempty"`
}

// Match is a route or kernel entry that fits the FEC.
type Match struct {
	// Where is remote for a responder's match and bgp for one from the sender's view.
	Where     finding.Where `json:"where"`
	FEC       string        `json:"fec"`
	RD        *evpn.RD      `json:"rd,omitempty"`
	ESI       *evpn.ESI     `json:"esi,omitempty"`
	Tag       uint32        `json:"tag,omitempty"`
	MAC       *evpn.MAC     `json:"mac,omitempty"`
	IP        netip.Addr    `json:"ip,omitzero"`
	Prefix    netip.Prefix  `json:"prefix,omitzero"`
	VNI       *evpn.VNI     `json:"vni,omitempty"`
	L3VNI     *evpn.VNI     `json:"l3vni,omitempty"`
	Label     *evpn.Label   `json:"label,omitempty"`
	NextHop   netip.Addr    `json:"next_hop,omitzero"`
	RouterMAC *evpn.MAC     `json:"router_mac,omitempty"`
	Device    string        `json:"device,omitempty"`
	// Stale marks a route kept over a graceful restart.
	Stale bool `json:"stale,omitempty"`
}

// Flow counts the requests of one ECMP flow.
type Flow struct {
	Flow        int        `json:"flow"`
	SourcePort  uint16     `json:"source_port"`
	Destination netip.Addr `json:"destination"`
	Sent        int        `json:"sent"`
	Received    int        `json:"received"`
	// Failed counts replies with a failing return code.
	Failed int `json:"failed"`
}

// Trace is the outcome of a trace. Results has one entry for each PE or EVI if
// the target fits several.
type Trace struct {
	Verdict
	Path
	// Hops form a tree, parents first.
	Hops    []Hop   `json:"hops"`
	Results []Trace `json:"results,omitempty"`
}

// Hop is one router on a traced path.
type Hop struct {
	// ID counts from 1. Parent is the ID of the hop before, or 0 for this host.
	ID     int `json:"id"`
	Parent int `json:"parent"`
	TTL    int `json:"ttl"`
	// Address is who answered or, for a silent hop, who was expected to.
	Address netip.Addr `json:"address,omitzero"`
	Silent  bool       `json:"silent,omitempty"`
	// Interface is the uplink that leads to a first hop, if several were traced.
	Interface string `json:"interface,omitempty"`
	// Underlay marks an IP hop below a VXLAN tunnel; it has no return code.
	Underlay      bool    `json:"underlay,omitempty"`
	ReturnCode    uint8   `json:"return_code"`
	ReturnSubcode uint8   `json:"return_subcode"`
	Meaning       string  `json:"meaning,omitempty"`
	OK            bool    `json:"ok"`
	RTTSeconds    float64 `json:"rtt_seconds,omitempty"`
	// Labels and MTU are those of the link into this hop.
	Labels []evpn.Label `json:"labels,omitempty"`
	MTU    int          `json:"mtu,omitempty"`
	// Destination is a 127/8 address that takes this branch.
	Destination netip.Addr   `json:"destination,omitzero"`
	Downstream  []Downstream `json:"downstream,omitempty"`
}

// Downstream is where a hop says it would send the request.
type Downstream struct {
	Address netip.Addr   `json:"address,omitzero"`
	Labels  []evpn.Label `json:"labels"`
	MTU     int          `json:"mtu"`
}

// Packet is a frame that a probe sent or received. The headers that the kernel
// adds or removes are rebuilt, with zero MACs.
type Packet struct {
	Time  time.Time `json:"time"`
	Frame []byte    `json:"frame"`
}

// Event tells of progress. Exactly one pointer is set.
type Event struct {
	// Index tells the paths of one target apart, from 0; Paths is their number.
	Index int `json:"index"`
	Paths int `json:"paths"`
	// Start comes once for each path, before anything else of any path.
	Start  *Path   `json:"start,omitempty"`
	Reply  *Reply  `json:"reply,omitempty"`
	Loss   *Loss   `json:"loss,omitempty"`
	Hop    *Hop    `json:"hop,omitempty"`
	Packet *Packet `json:"packet,omitempty"`
}
