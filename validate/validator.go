package validate

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxCandidates bounds the routes or kernel entries tried for one request.
const maxCandidates = 64

// Sources are what a request is held against. Any may be missing, except that
// a request that came through a tunnel or under labels needs the FIB.
type Sources struct {
	RIB      *bgpview.View
	FIB      *netlinkfib.State
	Bindings *Bindings
	// EVIs maps agreed identifiers to the names of VRF and bridge devices.
	EVIs map[uint64]string
}

// Arrival says how a request came. The zero value is plain UDP.
type Arrival struct {
	// Encapsulation is MPLS for a request to a loopback address, even if the
	// hop before popped the last label.
	Encapsulation bgpview.Encapsulation
	VNI           evpn.VNI
	// Labels are as received, top first, a GAL included.
	Labels []echo.LabelEntry
	// Link is the index of the interface.
	Link int
	// Source and Destination are the request's own IP addresses.
	Source, Destination netip.Addr
	// Size is that of the labelled packet.
	Size int
	// RouterAlert tells that its IP header has that option.
	RouterAlert bool
}

// Validator holds the working memory of checks. The zero value is ready; it
// serves one goroutine at a time.
type Validator struct {
	Sources

	scope      echo.Scope
	diagnosis  *echo.Diagnosis
	faults     [maxFaults]fault
	faultCount int
	// tenant is the VNI or label that the last request was about.
	tenant   bgpview.Service
	underlay bool
	// text holds the byte strings of the last Diagnosis.
	text []byte
	// device is where the last data-plane check found that the kernel delivers.
	device *netlinkfib.Link
	// found is what the last data-plane check resolved a FEC's wildcards to.
	found fec.FEC
	// labeled is a labeled-unicast route in the form of a binding.
	labeled Binding
	// bare and ignored are the request and the reply of EndsHere.
	bare, ignored echo.Message

	routes, others [maxCandidates]bgpview.Route
	bindings       [maxCandidates]*Binding
	kernelRoutes   [maxCandidates]netlinkfib.Route
	entries        [maxCandidates]netlinkfib.FDBEntry
	neighbors      [maxCandidates]netlinkfib.Neighbor
	remotes        [maxCandidates]netlinkfib.Remote
	labels         [maxCandidates]evpn.Label
	domains        [maxCandidates]domain
	offered, taken []netip.Addr
	multipath      [echo.MaxDownstreams][]byte
}

// unlabelled is the service of a request whose last label was popped upstream.
var unlabelled = bgpview.LabelService(evpn.ImplicitNull)

// Validate judges a well-formed request. It sets the return code and subcode of
// reply, which the caller has reset, and its Diagnosis, downstream mappings and
// interface; their memory is valid until the next call. It returns false if the
// request is only passing through, or asks not to be answered here.
func (v *Validator) Validate(request *echo.Message, at *Arrival, reply *echo.Message) (answer bool) {
	v.scope, v.diagnosis, v.faultCount, v.text = request.Scope, &reply.Diagnosis, 0, v.text[:0]
	v.tenant, v.underlay, v.device = bgpview.Service{}, false, nil
	switch at.Encapsulation {
	case bgpview.MPLS:
		if !v.labelled(request, at, reply) {
			return false
		}
	case bgpview.VXLAN:
		v.tunnelled(request, at, reply)
	default:
		v.egress(request, delivery{}, reply)
	}
	if reply.Diagnosis.Planes&echo.PlaneData != 0 {
		v.doubtKernel(reply)
	}
	if request.DiagnosisRoom >= echo.MinDiagnosisRoom {
		v.writeFindings()
	}
	return true
}

// Tenant tells whom the last request was about, as far as it showed: the VNI or
// label, the L3VNI of the VRF behind it, and whether that is the default VRF.
func (v *Validator) Tenant() (service, routed bgpview.Service, global bool) {
	if v.FIB == nil || v.tenant.IsZero() {
		return v.tenant, routed, v.underlay
	}
	if d, ok := v.lookupDomain(v.tenant); ok && d.entry != nil {
		l3, _ := v.routedDomain(d.entry.Table, true)
		return v.tenant, l3.service, d.entry.VRF == 0
	}
	return v.tenant, routed, false
}

func (v *Validator) tunnelled(request *echo.Message, at *Arrival, reply *echo.Message) {
	service := bgpview.VNIService(at.VNI)
	t := v.FIB.Tunnel(at.VNI)
	if t != nil && t.Admitted && v.tunnelUp(t) {
		v.egress(request, delivery{vni: service}, reply)
		if reply.ReturnCode == echo.CodeEgress && !v.floodsBack(request, t, at.Source) {
			reply.ReturnCode = v.failure()
		}
		return
	}
	// The frame would go no further, whatever the scope.
	reply.Diagnosis.Planes = echo.PlaneData
	reply.ReturnCode, reply.ReturnSubcode = echo.CodeNoMapping, 1
	if t == nil || !t.Admitted {
		reply.ReturnCode = echo.CodeNoLabelEntry
		v.fail(UnknownLabel, "the request arrived in {under}, which no VXLAN device here accepts", "ip -d link show type vxlan", facts{under: service})
		if len(request.FECs) == 1 && request.FECs[0].Type == fec.TypeEVI {
			v.missingEVI(service)
		}
	}
}

// doubtKernel withholds a success that rests on a mirror which has lost events.
func (v *Validator) doubtKernel(reply *echo.Message) {
	if !v.FIB.Stale() && !v.FIB.Incomplete() {
		return
	}
	reply.Diagnosis.Flags |= echo.DiagnosisKernelStale
	if reply.ReturnCode.Success() {
		if !v.FIB.Stale() {
			return // what an incomplete mirror holds is still true
		}
		reply.ReturnCode = echo.CodeNoMapping
	}
	v.fail(FIBStale, "the agent's copy of the kernel's tables is out of date or incomplete, so this verdict is not certain; try again", "lsp-ping doctor", facts{})
}

// rootCauseFirst moves a device that is down or absent before the routes and entries that went with it.
func (v *Validator) rootCauseFirst() {
	for i := range v.faultCount {
		switch cause := v.faults[i]; cause.code {
		case NotInRIB, NotInFIB:
		case PortDown, EVIDown, EVIMissing:
			copy(v.faults[1:], v.faults[:i])
			v.faults[0] = cause
			return
		default:
			return
		}
	}
}

func (v *Validator) writeFindings() {
	v.rootCauseFirst()
	for i := range v.faultCount {
		f := &v.faults[i]
		start := len(v.text)
		v.text = append(v.text, f.code...)
		message := len(v.text)
		v.text = f.appendMessage(v.text)
		next := len(v.text)
		v.text = f.appendNext(v.text)
		v.diagnosis.Findings = append(v.diagnosis.Findings, echo.Finding{
			Code: v.text[start:message], Message: v.text[message:next], Next: v.text[next:],
		})
	}
}

// addMatch lists m, with the device that the last data-plane check found.
func (v *Validator) addMatch(m echo.Match) {
	if v.device != nil {
		start := len(v.text)
		v.text = append(v.text, v.device.Name...)
		m.Device, v.device = v.text[start:], nil
	}
	v.diagnosis.Matches = append(v.diagnosis.Matches, m)
	v.diagnosis.MatchCount = max(v.diagnosis.MatchCount, uint32(len(v.diagnosis.Matches)))
}

// failure returns the code for the faults recorded, going by the first.
func (v *Validator) failure() echo.ReturnCode {
	switch v.faults[0].code {
	case LabelMismatch:
		return echo.CodeLabelMismatch
	case WrongInterface:
		return echo.CodeInterfaceMismatch
	default:
		return echo.CodeNoMapping
	}
}

// planes tells which planes to check for a FEC, given whether there is a source for its control plane.
func (v *Validator) planes(hasControl bool) (control, data bool) {
	return v.scope != echo.ScopeData && hasControl, v.scope != echo.ScopeControl && v.FIB != nil
}

func (v *Validator) checked(control, data bool) {
	if control {
		v.diagnosis.Planes |= echo.PlaneControl
	}
	if data {
		v.diagnosis.Planes |= echo.PlaneData
	}
}

func (v *Validator) usesBGP() bool { return v.RIB != nil && v.scope != echo.ScopeData }
