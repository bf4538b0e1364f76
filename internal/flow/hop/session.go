package hop

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
	"github.com/lsp-ping/lsp-ping/internal/flow/tc"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxTasks is how many arrivals one watch may have.
const maxTasks = 16

// A session is this PE, armed for one packet.
type session struct {
	service *Service
	packet  packet.Packet
	devices []watchedDevice
	// before has the devices' queues and filters as they were at the start.
	before map[int]tc.Controls

	mu     sync.Mutex
	tracer *tracer.Client
	// tap is nil without CAP_NET_RAW.
	tap    *tap
	expiry *time.Timer
	// entry is the device where the packet was put in, or 0.
	entry int
	// queued tells that a queue may still hold the packet.
	queued bool
	// resolved tells that the kernel has asked for the destination that NAT gave the packet.
	resolved bool
}

func (s *Service) arm(ctx context.Context, watch Watch) error {
	if len(watch.Tasks) == 0 || len(watch.Tasks) > maxTasks || len(watch.Devices) > tracer.MaxDevices {
		return fmt.Errorf("a watch has 1 to %d tasks, and at most %d devices", maxTasks, tracer.MaxDevices)
	}
	armed := &session{service: s, packet: watch.Tasks[0].Packet, before: map[int]tc.Controls{}}
	var err error
	s.read(func(k kernel) { armed.devices, err = k.watchList(watch) })
	if err != nil {
		return err
	}
	if err := armed.readControls(); err != nil {
		return err
	}
	armed.tracer, err = tracer.Dial(ctx, s.Socket())
	if err != nil {
		return err
	}
	armed.mu.Lock()
	defer armed.mu.Unlock()
	armed.tap, _ = openTap(armed.packet) // Without one, the queue of the last port is not judged.
	err = armed.tracer.Arm(ctx, armed.plan(watch))
	if err == nil && !s.add(armed.packet.Token, armed) {
		err = errors.New("this PE is armed for that token already")
	}
	if err != nil {
		armed.hangUp()
		return err
	}
	armed.expiry = time.AfterFunc(watch.Lifetime, func() {
		_ = s.use(armed.packet.Token, func(*session) error {
			armed.close()
			return nil
		})
	})
	s.Log.Info("tracing", "flow", armed.packet.Flow.String(), "live", armed.packet.Live, "asker", watch.Asker)
	return nil
}

// readControls refuses a way on which a filter sends to a tenant: the kernel
// skips the egress hook for such a packet, so that no guard would stop it.
func (s *session) readControls() (err error) {
	for _, device := range s.devices {
		controls, _ := tc.Read(device.Index) // A device that has gone is the tracer's to report.
		s.before[device.Index] = controls
		for _, index := range controls.Targets() {
			s.service.read(func(k kernel) {
				if target := k.link(index); target != nil && target.TenantFacing && target.Running && !s.packet.Live {
					err = tracer.AsError(fmt.Errorf(
						"a tc filter of %s sends to %s, where a tenant could get a made packet", device.Name, target.Name))
				}
			})
		}
	}
	return err
}

func (s *session) plan(watch Watch) tracer.Plan {
	plan := tracer.Plan{
		Packet: s.packet, Peers: watch.Peers, Labels: watch.Labels, Lifetime: watch.Lifetime, Asker: watch.Asker,
	}
	for i := range s.devices {
		device := &s.devices[i]
		controls := s.before[device.Index]
		shapes := controls.Queue.Configured || len(controls.Egress) > 0
		if device.role == tracer.Edge && shapes && s.tap != nil && !device.MAC.IsZero() {
			device.role = tracer.Shaped
		}
		plan.Devices = append(plan.Devices, tracer.Device{Index: device.Index, Role: device.role})
	}
	return plan
}

func (s *session) send(ctx context.Context, task Task) error {
	var entry tracer.Entry
	var err error
	s.service.read(func(k kernel) { entry, err = k.injection(task.Arrival, s.packet.Size) })
	if err != nil {
		return tracer.AsError(err)
	}
	s.entry = entry.Device
	return s.tracer.Send(ctx, entry)
}

// injection returns where a packet can be put in as if it had arrived.
func (k kernel) injection(arrival Arrival, size int) (tracer.Entry, error) {
	header := arrival.Ethernet
	port := k.Kernel.LinkByName(arrival.Port)
	if tunnel := k.Kernel.Tunnel(arrival.VNI); port == nil && tunnel != nil {
		port = tunnel.Device
		if port.VXLAN.External {
			header.VLAN = tunnel.VLAN
		}
	}
	switch {
	case port == nil:
		return tracer.Entry{}, errors.New("a packet can be put in only at a port or a VXLAN device")
	case !port.Running:
		return tracer.Entry{}, fmt.Errorf("%s is down", port.Name)
	case arrival.Port != "" && !forward.Receives(port, size):
		return tracer.Entry{}, fmt.Errorf("%s would not take it from the wire", port.Name)
	case k.wouldLearn(port, header):
		return tracer.Entry{}, fmt.Errorf("the bridge would learn %s on %s from a made packet", header.Source, port.Name)
	}
	return tracer.Entry{Device: k.wireOf(port).Index, Ethernet: header}, nil
}

// wouldLearn reports whether a frame would add a MAC to the FDB, or move one.
func (k kernel) wouldLearn(port *netlinkfib.Link, header packet.Ethernet) bool {
	uppers := k.Kernel.Uppers(port.Index)
	isItsVLAN := func(l *netlinkfib.Link) bool { return l.Kind == netlinkfib.KindVLAN && l.VLANID == header.VLAN }
	vlan := header.VLAN
	if i := slices.IndexFunc(uppers, isItsVLAN); i >= 0 {
		port = uppers[i]
		vlan = 0
	}
	port = k.portAbove(port)
	bridge := k.bridgeOf(port)
	if bridge == nil || !port.Port.Learning {
		return false
	}
	if vlan == 0 {
		vlan = port.PVID()
	}
	entry, known := k.Kernel.FDBEntry(bridge.Index, vlan, header.Source)
	return !known || entry.Port != port.Index
}

func (s *session) observe(ctx context.Context, task Task) (Observation, error) {
	// The tap first: what it has seen, the hooks have then seen too.
	if s.tap != nil {
		if err := s.tap.drain(); err != nil {
			return Observation{}, tracer.AsError(err)
		}
	}
	report, err := s.tracer.Report(ctx)
	if err != nil {
		return Observation{}, err
	}
	if report.Incomplete && !s.packet.Live {
		return Observation{}, tracer.AsError(errors.New("trace events were lost, as when somebody else traces much traffic"))
	}
	seen := evidence{session: s, task: task, Report: report, after: map[int]tc.Controls{}}
	for _, device := range s.devices {
		seen.after[device.Index], _ = tc.Read(device.Index)
	}
	if translated := seen.translated(); translated != task && !s.resolved {
		s.resolved = true
		s.service.resolve(ctx, translated)
	}
	var observation Observation
	s.service.read(func(k kernel) {
		seen.kernel = k
		observation, err = seen.judge()
	})
	s.queued = observation.Progress == Queued && !seen.reachedEdge()
	return observation, err
}

// end leaves the guards up, until they expire, for a packet that is still in a queue.
func (s *session) end(ctx context.Context) error {
	if s.queued && !s.packet.Live {
		return nil
	}
	defer s.close()
	return s.tracer.End(ctx)
}

func (s *session) close() {
	s.expiry.Stop()
	s.service.remove(s.packet.Token)
	s.hangUp()
}

func (s *session) hangUp() {
	s.tracer.Close()
	if s.tap != nil {
		s.tap.close()
	}
}
