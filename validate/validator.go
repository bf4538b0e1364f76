package validate

import (
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/routecheck"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxCandidates bounds the routes or kernel entries tried for one request.
const maxCandidates = routecheck.MaxCandidates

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

	// kernel makes the walks, and keeps the faults of both planes.
	kernel    routecheck.Checker
	scope     echo.Scope
	diagnosis *echo.Diagnosis
	// tenant is the VNI or label that the last request was about.
	tenant   bgpview.Service
	underlay bool
	// text holds the byte strings of the last Diagnosis.
	text []byte
	// labeled is a labeled-unicast route in the form of a binding.
	labeled Binding
	// bare and ignored are the request and the reply of EndsHere.
	bare, ignored echo.Message

	routes         [maxCandidates]bgpview.Route
	bindings       [maxCandidates]*Binding
	evis           [maxCandidates]directory.EVI
	kernelRoutes   [maxCandidates]netlinkfib.Route
	labels         [maxCandidates]evpn.Label
	offered, taken []netip.Addr
	multipath      [echo.MaxDownstreams][]byte
}

// Validate judges a well-formed request. It sets the return code and subcode of
// reply, which the caller has reset, and its Diagnosis, downstream mappings and
// interface; their memory is valid until the next call. It returns false if the
// request is only passing through, or asks not to be answered here.
func (v *Validator) Validate(request *echo.Message, at *Arrival, reply *echo.Message) (answer bool) {
	v.begin(request.Scope, &reply.Diagnosis)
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
		v.writeFindings(v.kernel.Faults())
		if reply.ReturnCode.Success() {
			v.writeFindings(v.kernel.Undecided())
		}
	}
	return true
}

func (v *Validator) begin(scope echo.Scope, diagnosis *echo.Diagnosis) {
	v.checker().Reset()
	if scope == echo.ScopeData {
		v.kernel.View = nil
	}
	v.scope = scope
	v.diagnosis = diagnosis
	v.text = v.text[:0]
	v.tenant = bgpview.Service{}
	v.underlay = false
}

// fail records a fault and returns false, the result of the check that found it.
func (v *Validator) fail(fault finding.Fault) bool { return v.kernel.Fail(fault) }

// Tenant tells whom the last request was about, as far as it showed: the VNI or
// label, the L3VNI of the VRF behind it, and whether that is the default VRF.
func (v *Validator) Tenant() (service, routed bgpview.Service, global bool) {
	if v.FIB == nil || v.tenant.IsZero() {
		return v.tenant, routed, v.underlay
	}
	evi, ok := v.kernel.OfService(v.tenant)
	if !ok || evi.Interface == nil {
		return v.tenant, routed, false
	}
	vrf, _ := v.kernel.OfTable(evi.Table())
	return v.tenant, vrf.Service, evi.Interface.VRF == 0
}

func (v *Validator) tunnelled(request *echo.Message, at *Arrival, reply *echo.Message) {
	service := bgpview.VNIService(at.VNI)
	evi, known := v.kernel.OfService(service)
	if known && v.kernel.Receives(evi) {
		v.egress(request, delivery{vni: service}, reply)
		if reply.ReturnCode == echo.CodeEgress && !v.answersReturn(request, evi, at.Source) {
			reply.ReturnCode = v.failure()
		}
		return
	}
	// The frame would go no further, whatever the scope.
	reply.Diagnosis.Planes = echo.PlaneData
	reply.ReturnCode = echo.CodeNoMapping
	reply.ReturnSubcode = 1
	if known {
		return
	}
	reply.ReturnCode = echo.CodeNoLabelEntry
	v.fail(finding.RequestInUnknownVNI(service))
	if len(request.FECs) == 1 && request.FECs[0].Type == fec.TypeEVI {
		v.fail(finding.EVIHasNoTunnel(service))
	}
}

// answersReturn checks that a host's answers would reach the sender's tenants.
// EVI probes leave this out: a fabric check tells the two directions apart.
func (v *Validator) answersReturn(request *echo.Message, evi directory.EVI, sender netip.Addr) bool {
	target := &request.FECs[len(request.FECs)-1]
	if v.scope != echo.ScopeBoth || v.RIB == nil || !sender.IsValid() || target.Type != fec.TypeEVPNMAC {
		return true
	}
	var host netip.Addr
	if routecheck.HasHost(target) {
		host = target.IP
	}
	return v.kernel.AnswersIn(evi, sender, host)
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
	v.fail(finding.MirrorStale())
}

func (v *Validator) writeFindings(faults []finding.Fault) {
	for i := range faults {
		fault := &faults[i]
		var found echo.Finding
		found.Code = v.keep(append(v.text, fault.Code()...))
		found.Message = v.keep(fault.AppendMessage(v.text))
		found.Next = v.keep(fault.AppendNext(v.text))
		found.Subjects = v.keep(fault.AppendSubjects(v.text))
		v.diagnosis.Findings = append(v.diagnosis.Findings, found)
	}
}

// keep takes the text with something appended, and returns that part.
func (v *Validator) keep(longer []byte) []byte {
	added := longer[len(v.text):]
	v.text = longer
	return added
}

// addMatch lists m, with the device that the last data-plane check found.
func (v *Validator) addMatch(m echo.Match) {
	if device := v.kernel.Found.Device; device != nil {
		m.Device = v.keep(append(v.text, device.Name...))
		v.kernel.Found.Device = nil
	}
	v.diagnosis.Matches = append(v.diagnosis.Matches, m)
	v.diagnosis.MatchCount = max(v.diagnosis.MatchCount, uint32(len(v.diagnosis.Matches)))
}

// firstCode returns the code of the cause, or the empty one.
func (v *Validator) firstCode() Code {
	if faults := v.kernel.Faults(); len(faults) > 0 {
		return Code(faults[0].Code())
	}
	return ""
}

// failure returns the return code for the faults recorded.
func (v *Validator) failure() echo.ReturnCode {
	switch v.firstCode() {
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
