package echo

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
)

// Sizes and limits of a [Diagnosis]. What exceeds a limit is cut, in encoding
// and in decoding, and [DiagnosisTruncated] is set.
const (
	// MinDiagnosisRoom holds the planes, flags and match count alone.
	MinDiagnosisRoom = tlvHeaderLen + summaryLen
	// DefaultDiagnosisRoom holds a few findings with a match and a report, and
	// keeps a request in VXLAN over IPv6 within 1280 octets.
	DefaultDiagnosisRoom = 768

	MaxFindings = 32
	MaxMatches  = 64
	MaxReports  = 64
)

// A Diagnosis says what a responder checked and why it answered as it did. Put
// the most useful entry of each list first: the encoder cuts from the end.
//
// In a decoded Diagnosis the byte strings are whatever the peer sent. They need
// not be UTF-8 and may hold control characters.
type Diagnosis struct {
	Planes Planes // those really checked
	Flags  DiagnosisFlags
	// Held is the time from the request's arrival to the making of the reply. It
	// is sent in whole microseconds, and as 65,535 of them if it is more.
	Held time.Duration
	// MatchCount is the number of routes that fit the FEC, listed or not.
	MatchCount uint32
	Findings   []Finding
	Matches    []Match
	Reports    []Report
}

// Reset empties d and keeps its memory for reuse.
func (d *Diagnosis) Reset() {
	*d = Diagnosis{Findings: d.Findings[:0], Matches: d.Matches[:0], Reports: d.Reports[:0]}
}

// DiagnosisFlags qualify a [Diagnosis].
type DiagnosisFlags uint8

// The flags of a Diagnosis.
const (
	DiagnosisTruncated     DiagnosisFlags = 1 << iota // something was cut to fit the room
	DiagnosisMoreMatches                              // more routes fit than MatchCount says
	DiagnosisBGPStale                                 // the routes were kept over a restart
	DiagnosisBGPIncomplete                            // the BGP view has not received a whole table
	DiagnosisKernelStale                              // the mirror of the kernel may be out of date
)

// Names lists the known flags that are set, such as "truncated".
func (f DiagnosisFlags) Names() []string {
	var names []string
	for i, name := range [...]string{"truncated", "more-matches", "bgp-stale", "bgp-incomplete", "kernel-stale"} {
		if f&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// A Finding is one thing that the responder saw.
type Finding struct {
	Code    []byte // stable, such as "not-in-fib"
	Message []byte // one sentence
	Next    []byte // the command to run next; sent whole or not at all
	// Subjects are what the finding is about, in a form that this package does not
	// interpret. They are sent whole or not at all, and are the first to be cut.
	Subjects []byte
}

// A Match is a route or binding that fits the request's FEC.
type Match struct {
	FEC       fec.FEC // without wildcards
	LabelKind LabelKind
	// Label is a VNI or an MPLS label, as LabelKind says. Label2 is the second
	// one of a MAC/IP route, or 0.
	Label, Label2 uint32
	NextHop       netip.Addr // optional
	RouterMAC     evpn.MAC   // optional
	Own           bool       // the responder originates it
	Stale         bool       // kept over a graceful restart
	Device        []byte     // where the kernel delivers; cut to 255 octets
}

// A LabelKind says what the labels of a [Match] are.
type LabelKind uint8

// The label kinds.
const (
	LabelKindNone LabelKind = iota
	LabelKindVNI
	LabelKindMPLS
)

// String returns "none", "vni" or "mpls".
func (k LabelKind) String() string { return nameOf([]string{"none", "vni", "mpls"}, "kind-", k) }

// A Report is a router's statement in BGP that a prefix is unreachable.
type Report struct {
	Prefix netip.Prefix
	// RD counts if HasRD is set.
	RD    evpn.RD
	HasRD bool
	// Reporter is the router's BGP identifier, an IPv4 address.
	Reporter netip.Addr
	ASN      uint32
	// Reason is a code of the given Registry; the two number them differently.
	Reason   uint16
	Registry Registry
	Time     time.Time // in whole seconds; zero if not reported
}

// A Registry is a list of reason codes.
type Registry uint8

// The registries.
const (
	RegistrySAFI Registry = 1 // the unreachability SAFI, 81
	RegistryEVPN Registry = 2 // the EVPN unreachability route
)

// String returns "safi-81" or "evpn".
func (r Registry) String() string { return nameOf([]string{"", "safi-81", "evpn"}, "registry-", r) }
