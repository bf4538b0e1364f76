package bgpview

import (
	"cmp"
	"encoding/binary"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// DataPlane is what this PE's kernel can carry. It helps to read EVPN routes
// that name no encapsulation: RFC 8365 makes those MPLS, but FRR 10.3 as an eBGP
// spine removes the community from VXLAN routes.
type DataPlane struct {
	VNIs map[evpn.VNI]Encapsulation
	MPLS bool // a link takes labelled packets
}

// evidence decides the encapsulation of EVPN routes that name none. The view's lock guards it.
type evidence struct {
	assumed   Encapsulation // the operator's word
	dataPlane DataPlane
	// ownTargets counts this PE's EVPN paths by route target and encapsulation.
	ownTargets map[evpn.RouteTarget][SRv6 + 1]int32
	// stating counts, by next hop, the paths that do name an encapsulation with VNIs.
	stating addressCounts

	inferredPaths int
	outdated      bool // it has changed since the inferred routes were last decided
}

// count enters a path in the evidence, or with delta -1 removes it.
func (e *evidence) count(p *sharedPath, delta int) {
	if p.source.family != message.EVPN {
		return
	}
	if p.Inferred {
		e.inferredPaths += delta
	} else if p.Encapsulation.HasVNI() {
		before := len(e.stating)
		e.stating.add(p.NextHop, delta)
		e.changedIf(len(e.stating) != before)
	}
	if !p.own {
		return
	}
	for _, target := range p.RouteTargets {
		counts := e.ownTargets[target]
		before := counts[p.Encapsulation]
		counts[p.Encapsulation] += int32(delta)
		e.changedIf(before == 0 || counts[p.Encapsulation] == 0)
		e.ownTargets[target] = counts
		if counts == [SRv6 + 1]int32{} {
			delete(e.ownTargets, target)
		}
	}
}

func (e *evidence) changedIf(changed bool) {
	e.outdated = e.outdated || changed && e.inferredPaths > 0
}

// decide returns a route's encapsulation. The strongest evidence comes first.
func (e *evidence) decide(n *nlri, p *Path, own bool) Encapsulation {
	if !p.Inferred {
		return p.Encapsulation
	}
	if e.assumed != 0 {
		return e.assumed
	}
	if ofEVI := e.ofOwnEVI(p.RouteTargets); ofEVI != 0 && !own {
		return ofEVI
	}
	field := n.label1
	if n.kind == InclusiveMulticast {
		field = p.PMSILabel
	}
	ofKernel := e.dataPlane.VNIs[field.VNI()]
	switch {
	case field != 0 && (!mayBeLabel(field) || derivedFrom(field.VNI(), p.RouteTargets)):
		return cmp.Or(ofKernel, VXLAN)
	case e.stating[p.NextHop] > 0: // nothing removes that PE's communities
		return MPLS
	case ofKernel != 0:
		return ofKernel
	case len(e.dataPlane.VNIs) > 0 && (!e.dataPlane.MPLS || !p.RouterMAC.IsZero()): // RFC 9135 section 8.1
		return VXLAN
	}
	return MPLS
}

// ofOwnEVI returns the one encapsulation of this PE's routes with any of the targets, or none.
func (e *evidence) ofOwnEVI(targets []evpn.RouteTarget) Encapsulation {
	var found Encapsulation
	for _, target := range targets {
		for encapsulation, paths := range e.ownTargets[target] {
			if paths == 0 || Encapsulation(encapsulation) == SRv6 { // which a route cannot be without a SID
				continue
			}
			if found != 0 && found != Encapsulation(encapsulation) {
				return 0
			}
			found = Encapsulation(encapsulation)
		}
	}
	return found
}

// mayBeLabel knows that routers end a label with 0, with the bottom-of-stack bit, or, as FRR does, with 3.
func mayBeLabel(field evpn.LabelField) bool {
	low := field & 0xf
	return field.Label() >= evpn.MinUnreservedLabel && (low == 0 || low == 1 || low == 3)
}

// derivedFrom reports whether a route target was made from the VNI (RFC 8365 section 5.1.2.1).
func derivedFrom(vni evpn.VNI, targets []evpn.RouteTarget) bool {
	const twoOctetAS = 0
	return slices.ContainsFunc(targets, func(target evpn.RouteTarget) bool {
		return target[0] == twoOctetAS && evpn.VNI(binary.BigEndian.Uint32(target[4:]))&evpn.MaxVNI == vni
	})
}

// SetDataPlane tells the view what the kernel carries. The view keeps the map.
func (v *View) SetDataPlane(plane DataPlane) {
	v.mu.Lock()
	e := &v.paths.evidence
	e.changedIf(plane.MPLS != e.dataPlane.MPLS || !maps.Equal(plane.VNIs, e.dataPlane.VNIs))
	e.dataPlane = plane
	v.reviewSoon()
	v.mu.Unlock()
}

// AssumeEncapsulation fixes the encapsulation of the EVPN routes that name none.
// With the zero value the view decides for each route.
func (v *View) AssumeEncapsulation(assumed Encapsulation) {
	v.mu.Lock()
	e := &v.paths.evidence
	e.changedIf(assumed != e.assumed)
	e.assumed = assumed
	v.mu.Unlock()
	v.review()
}

// reviewPause is how many times its own duration a review rests, so that
// evidence that keeps changing takes only a share of a core.
const reviewPause = 9

// reviewer spaces the scans that decide the inferred routes again.
type reviewer struct {
	running sync.Mutex
	// The view's lock guards these.
	scheduled bool
	notBefore time.Time
}

// reviewSoon has the routes follow the evidence. The caller holds the lock.
func (v *View) reviewSoon() {
	if !v.paths.evidence.outdated || v.reviewer.scheduled {
		return
	}
	v.reviewer.scheduled = true
	time.AfterFunc(time.Until(v.reviewer.notBefore), func() {
		v.review()
		v.mu.Lock()
		defer v.mu.Unlock()
		v.reviewer.scheduled = false
		v.reviewSoon()
	})
}

// review decides the inferred routes again, if the evidence has changed.
func (v *View) review() {
	v.reviewer.running.Lock()
	defer v.reviewer.running.Unlock()
	started := time.Now()
	// An own route that changes is new evidence for the others. Nothing follows from those.
	for pass := 0; pass < 2 && v.takeOutdated(); pass++ {
		v.rewrite(v.decideAgain)
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.reviewer.notBefore = time.Now().Add(reviewPause * time.Since(started))
	v.reviewSoon()
}

func (v *View) takeOutdated() bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	outdated := v.paths.evidence.outdated
	v.paths.evidence.outdated = false
	return outdated
}

func (v *View) decideAgain(id recordID, r *record) (changed bool) {
	old := v.pathOf(r)
	encapsulation := v.paths.evidence.decide(&r.nlri, &old.Path, old.own)
	if encapsulation == old.Encapsulation {
		return false
	}
	path := v.paths.intern(&old.Path, encapsulation, old.source, old.own)
	v.overwrite(id, &r.nlri, path)
	v.paths.release(path)
	v.changed(message.EVPN)
	return true
}

func newEvidence() evidence {
	return evidence{ownTargets: map[evpn.RouteTarget][SRv6 + 1]int32{}, stating: map[netip.Addr]int{}}
}
