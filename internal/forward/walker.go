package forward

import (
	"cmp"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A Walker holds the working memory of walks. The zero value is ready. It serves
// one goroutine at a time, and once it has warmed up it allocates nothing.
type Walker struct {
	kernel Kernel
	walk   Walk
	branch
	remotes [MaxEnds + 1]netlinkfib.Remote
}

// A branch is the packet as it is now, with what it has met. Where the way forks, it is saved and restored.
type branch struct {
	Packet
	Trail
	stages   int
	innerTag tag
	// forHost tells that a device on the way up had the frame's destination as its own MAC.
	forHost bool
	// bridged tells that the frame has left a bridge.
	bridged bool
	// outer tells that the packet is a tunnel's, in the underlay.
	outer bool
	// tunnelDevice is the one that made the outer packet.
	tunnelDevice *netlinkfib.Link
}

// Walk takes a packet through a kernel's state.
func (w *Walker) Walk(kernel Kernel, packet *Packet) *Walk {
	w.kernel = kernel
	w.walk = Walk{Steps: w.walk.Steps[:0], Ends: w.walk.Ends[:0], Undecided: w.walk.Undecided[:0]}
	w.branch = branch{Packet: *packet, Trail: Trail{Step: -1}}
	w.Family = cmp.Or(w.Family, FamilyOf(w.Destination.Addr()), FamilyOf(w.Source.Addr()))
	w.enter(&packet.At)
	w.kernel = nil
	return &w.walk
}

func (w *Walker) enter(at *Entry) {
	switch at.way {
	case onLink:
		w.arrive(at.link)
	case inVNI:
		w.decapsulate(at.vni)
	case inBridge:
		w.enterBridge(at.link, at.vlan)
	case atRouter:
		w.enterRouter(at.link)
	case inTable:
		w.route(w.flowIn(at.table, nil))
	case fromHost:
		w.route(w.flowIn(at.table, w.kernel.Link(LoopbackIndex)))
	case outOf:
		w.Exit = at.link
		w.resolve(at.link, w.Destination.Addr())
	case underLabels:
		w.switchLabels(at.link, at.labels)
	case toVTEP:
		w.sendToVTEP(at.link, &netlinkfib.Remote{VTEP: at.vtep, RemoteVNI: at.vni, Port: at.link.VXLAN.Port})
	default:
		w.end(Unknown)
	}
}

// step records a stage. It reports false, having dropped the packet, if that goes round in a loop.
func (w *Walker) step(step Step) bool {
	w.Link = cmp.Or(step.Link, w.Link)
	w.stages++
	if w.stages > maxStages {
		w.drop(finding.PacketLoops(w.Link))
		return false
	}
	if len(w.walk.Steps) < MaxSteps {
		step.Parent = w.Step
		w.Step = len(w.walk.Steps)
		w.walk.Steps = append(w.walk.Steps, step)
	}
	return true
}

// undecided notes that the last step was passed without being decided.
func (w *Walker) undecided(why finding.Fault) {
	if w.Step >= 0 {
		w.walk.Steps[w.Step].Undecided = true
	}
	if len(w.walk.Undecided) < maxUndecided {
		w.walk.Undecided = append(w.walk.Undecided, why)
	}
}

func (w *Walker) end(outcome Outcome) *End {
	if len(w.walk.Ends) == MaxEnds {
		w.walk.Truncated = true
		if outcome != Dropped {
			return nil
		}
		w.walk.Ends = w.walk.Ends[:MaxEnds-1]
	}
	w.walk.Ends = append(w.walk.Ends, End{Outcome: outcome, Trail: w.Trail, MAC: w.DestinationMAC, SourceMAC: w.SourceMAC, Tag: w.Tag})
	return &w.walk.Ends[len(w.walk.Ends)-1]
}

func (w *Walker) drop(fault finding.Fault) { w.end(Dropped).Fault = fault }

// IsUp reports whether a device that an EVI consists of works. A bridge without ports has no carrier and is still up.
func IsUp(link *netlinkfib.Link) bool {
	return link.Running || link.Up && (link.Kind == netlinkfib.KindBridge || link.Kind == netlinkfib.KindVRF)
}

// DeviceDown says that a device of a service, which may be zero, is down.
func DeviceDown(link *netlinkfib.Link, service bgpview.Service) finding.Fault {
	if service.IsZero() {
		return finding.EVIDeviceDown(link)
	}
	return finding.EVIServiceDown(link, service)
}

func serviceOf(tunnel *netlinkfib.Tunnel) bgpview.Service {
	if tunnel == nil {
		return bgpview.Service{}
	}
	return bgpview.VNIService(tunnel.VNI)
}

// TableOf names a routing table for a finding.
func TableOf(kernel Kernel, table uint32) finding.Table {
	return finding.Table{ID: table, VRF: kernel.VRF(table)}
}
