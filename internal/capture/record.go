package capture

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

// A Record is one echo message or BGP UPDATE, and how it travelled. Text that came from the
// network has its control characters and invalid UTF-8 escaped.
type Record struct {
	Packet int       `json:"packet"` // its place in the input, from 1
	Time   time.Time `json:"time,omitzero"`
	VXLAN  *Tunnel   `json:"vxlan,omitempty"`
	Path
	// Message is nil if not even the header is there.
	Message *Message `json:"message,omitempty"`
	// BGP is set in place of Message, and Src and Dst are then those of TCP.
	BGP *Update `json:"bgp,omitempty"`
	// Truncated tells that the capture lacks a part, which may have been sound.
	Truncated bool `json:"truncated,omitempty"`
	// Problems says what is wrong with the packet.
	Problems []string `json:"problems,omitempty"`
}

// A Path holds the headers from Ethernet down to UDP.
type Path struct {
	VLAN        uint16         `json:"vlan,omitempty"`
	Labels      []Label        `json:"labels,omitempty"`
	Src         netip.AddrPort `json:"src,omitzero"`
	Dst         netip.AddrPort `json:"dst,omitzero"`
	TTL         uint8          `json:"ttl,omitempty"`
	TOS         uint8          `json:"tos,omitempty"`
	FlowLabel   uint32         `json:"flow_label,omitempty"`
	RouterAlert bool           `json:"router_alert,omitempty"`
}

// A Tunnel is the encapsulation of a message.
type Tunnel struct {
	Path
	Framing string   `json:"framing,omitempty"` // "geneve" or "gpe"; left out for VXLAN
	VNI     evpn.VNI `json:"vni"`
	SrcMAC  evpn.MAC `json:"src_mac"`
	DstMAC  evpn.MAC `json:"dst_mac"`
}

// A Label is a label stack entry.
type Label struct {
	Label evpn.Label `json:"label"`
	TC    uint8      `json:"tc"`
	TTL   uint8      `json:"ttl"`
}

// A Message is an echo request or reply.
type Message struct {
	Type          string   `json:"type"`
	Length        int      `json:"length"`
	Flags         []string `json:"flags,omitempty"`
	ReplyMode     string   `json:"reply_mode"`
	ReturnCode    uint8    `json:"return_code"`
	ReturnSubcode uint8    `json:"return_subcode"`
	Meaning       string   `json:"meaning,omitempty"` // of the return code
	Handle        uint32   `json:"handle"`
	Sequence      uint32   `json:"seq"`
	Sent          *Stamp   `json:"sent,omitempty"`
	Received      *Stamp   `json:"received,omitempty"`

	FECs          []FEC        `json:"fecs,omitempty"`
	Scope         string       `json:"scope,omitempty"` // left out for both planes
	Egress        netip.Addr   `json:"egress,omitzero"`
	Downstreams   []Downstream `json:"downstreams,omitempty"`
	Arrival       *Arrival     `json:"arrival,omitempty"`
	Errored       []TLV        `json:"errored,omitempty"`
	Pad           *Pad         `json:"pad,omitempty"`
	Vendor        uint32       `json:"vendor,omitempty"`
	ReplyTOS      *uint8       `json:"reply_tos,omitempty"`
	Responder     *Responder   `json:"responder,omitempty"`
	JitterSeconds float64      `json:"jitter_seconds,omitempty"`
	DiagnosisRoom int          `json:"diagnosis_room,omitempty"` // in a request
	Diagnosis     *Diagnosis   `json:"diagnosis,omitempty"`
	ReturnPath    *ReturnPath  `json:"return_path,omitempty"`
	Unknown       []TLV        `json:"unknown,omitempty"`
	// NotUnderstood is what this program would answer with return code 2.
	NotUnderstood []TLV `json:"not_understood,omitempty"`
}

// A Stamp is a timestamp of the header.
type Stamp struct {
	Time time.Time `json:"time"`
	// UnixEpoch says that the peer counted from 1970, not 1900.
	UnixEpoch bool `json:"unix_epoch,omitempty"`
}

// A FEC is an element of a FEC stack.
type FEC struct {
	Type string `json:"type"`
	// Text is the whole FEC on one line, with * for a wild field.
	Text string   `json:"text"`
	Wild []string `json:"wild,omitempty"`
	// Fields holds the values as they were sent, under wildcards too.
	Fields map[string]string `json:"fields"`
}

// A TLV is shown without being interpreted.
type TLV struct {
	Type  uint16 `json:"type"`
	Name  string `json:"name,omitempty"`
	Value string `json:"value"` // in hex
}

// Pad is a Pad TLV.
type Pad struct {
	Size   int   `json:"size"`
	Action uint8 `json:"action"`
}

// ReturnPath is a Return Path TLV.
type ReturnPath struct {
	Copy      string     `json:"copy"`
	VNI       evpn.VNI   `json:"vni,omitempty"`
	Address   netip.Addr `json:"address,omitzero"`
	Port      uint16     `json:"port,omitempty"`
	TTL       uint8      `json:"ttl,omitempty"`
	OverLimit bool       `json:"over_limit,omitempty"`
	Dropped   bool       `json:"dropped,omitempty"`
}

// Responder is a P2MP Responder Identifier.
type Responder struct {
	Address netip.Addr `json:"address"`
	Node    bool       `json:"node"`
}

// A Link is an interface of a router: numbered if Interface is set.
type Link struct {
	Address   netip.Addr `json:"address"`
	Interface netip.Addr `json:"interface,omitzero"`
	Index     uint32     `json:"index,omitempty"`
}

// Arrival is an Interface and Label Stack TLV.
type Arrival struct {
	Link
	Labels []Label `json:"labels,omitempty"`
}

// A Downstream is a downstream mapping.
type Downstream struct {
	Form string `json:"form"` // "ddmap" or "dsmap"
	Link
	MTU           uint16            `json:"mtu"`
	Flags         []string          `json:"flags,omitempty"`
	ReturnCode    uint8             `json:"return_code"`
	ReturnSubcode uint8             `json:"return_subcode"`
	DepthLimit    uint8             `json:"depth_limit,omitempty"`
	Labels        []DownstreamLabel `json:"labels,omitempty"`
	Multipath     *Multipath        `json:"multipath,omitempty"`
	Changes       []Change          `json:"changes,omitempty"`
	Unknown       []TLV             `json:"unknown,omitempty"`
}

// A DownstreamLabel is an outgoing label.
type DownstreamLabel struct {
	Label    evpn.Label `json:"label"`
	TC       uint8      `json:"tc"`
	Protocol string     `json:"protocol"`
}

// Multipath is the set that takes one downstream path.
type Multipath struct {
	Type      uint8        `json:"type"`
	Addresses []netip.Addr `json:"addresses,omitempty"`
	Labels    []evpn.Label `json:"labels,omitempty"`
}

// A Change is a FEC stack change.
type Change struct {
	Operation string     `json:"operation"`
	Peer      netip.Addr `json:"peer,omitzero"`
	FEC       *FEC       `json:"fec,omitempty"`
}

// Diagnosis is the Diagnosis TLV of a reply.
type Diagnosis struct {
	Planes     string    `json:"planes"`
	Flags      []string  `json:"flags,omitempty"`
	MatchCount uint32    `json:"match_count"`
	Findings   []Finding `json:"findings,omitempty"`
	Matches    []Match   `json:"matches,omitempty"`
	Reports    []Report  `json:"reports,omitempty"`
}

// A Finding is one thing that the responder saw.
type Finding struct {
	Code     string           `json:"code"`
	Message  string           `json:"message,omitempty"`
	Next     string           `json:"next,omitempty"`
	Subjects finding.Subjects `json:"subjects,omitzero"`
}

// A Match is a route that fits the request.
type Match struct {
	FEC       FEC        `json:"fec"`
	LabelKind string     `json:"label_kind"`
	Label     uint32     `json:"label"`
	Label2    uint32     `json:"label2,omitempty"`
	NextHop   netip.Addr `json:"next_hop,omitzero"`
	RouterMAC evpn.MAC   `json:"router_mac,omitzero"`
	Own       bool       `json:"own"`
	Stale     bool       `json:"stale"`
	Device    string     `json:"device,omitempty"`
}

// A Report says that a prefix is unreachable.
type Report struct {
	Prefix     netip.Prefix `json:"prefix"`
	RD         *evpn.RD     `json:"rd,omitempty"`
	Reporter   netip.Addr   `json:"reporter"`
	ASN        uint32       `json:"asn"`
	ReasonCode uint16       `json:"reason_code"`
	Registry   string       `json:"registry"`
	Time       time.Time    `json:"time,omitzero"`
}
