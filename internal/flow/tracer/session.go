package tracer

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// A session follows one packet.
type session struct {
	plan      Plan
	traces    traceSocket
	ruleset   *ruleset
	conntrack conntrack
	recorder  recorder
	// injector is nil until the packet is sent.
	injector *injector
}

func openSession(plan Plan) (*session, error) {
	if err := plan.check(); err != nil {
		return nil, err
	}
	name := fmt.Sprintf("%s%08x", tablePrefix, rand.Uint32())
	s := &session{plan: plan, recorder: recorder{table: name, nameRule: new(ruleNamer).name}}
	var err error
	s.traces, err = openTraces()
	if err != nil {
		return nil, err
	}
	s.ruleset, err = loadRuleset(plan, name)
	if err != nil {
		return nil, errors.Join(err, s.traces.Close())
	}
	s.conntrack = conntrack{socket: s.ruleset.firewall.socket}
	if err := s.checkUnused(); err != nil {
		s.release()
		return nil, err
	}
	return s, nil
}

func (s *session) checkUnused() error {
	if s.plan.Packet.Live {
		return nil
	}
	found, err := s.conntrack.connections(s.plan.Packet.Flow)
	if len(found) > 0 {
		return &Error{Reason: InUse, Message: fmt.Sprintf("a tracked connection has the ports of %s", s.plan.Packet.Flow)}
	}
	return err
}

func (s *session) send(entry Entry) error {
	switch {
	case s.plan.Packet.Live:
		return errors.New("a live session sends nothing")
	case s.injector != nil:
		return errors.New("a session sends one packet")
	}
	if err := entry.check(); err != nil {
		return err
	}
	if !slices.ContainsFunc(s.plan.Devices, func(d Device) bool { return d.Index == entry.Device }) {
		return fmt.Errorf("device %d is not in the plan", entry.Device)
	}
	port, err := netlink.LinkByIndex(entry.Device)
	if err != nil {
		return fmt.Errorf("device %d: %w", entry.Device, err)
	}
	injector, err := openInjector(port)
	if err != nil {
		return err
	}
	s.injector = &injector
	return injector.send(s.plan.Packet.Frame(entry.Ethernet))
}

func (s *session) report() (Report, error) {
	// The counters first: the events that lead up to them are then all there.
	exits, err := s.ruleset.exits()
	if err != nil {
		return Report{}, err
	}
	lost, err := s.traces.drain(s.recorder.take)
	s.recorder.incomplete = s.recorder.incomplete || lost
	return Report{Events: s.recorder.events, Exits: exits, Incomplete: s.recorder.incomplete}, err
}

// close removes all that the session and its packet have added to the kernel.
func (s *session) close() error {
	defer s.release()
	if s.plan.Packet.Live {
		return nil
	}
	_, err := s.traces.drain(s.recorder.take)
	for _, flow := range s.flowsSeen() {
		err = errors.Join(err, s.conntrack.forget(flow))
	}
	return err
}

// flowsSeen returns the packet's flow, and what NAT has made of it.
func (s *session) flowsSeen() []packet.Flow {
	flows := []packet.Flow{s.plan.Packet.Flow}
	for _, event := range s.recorder.events {
		flow := event.Headers.Flow
		if event.Kind == Seen && event.Wrapping == packet.Bare && flow.Check() == nil && !slices.Contains(flows, flow) {
			flows = append(flows, flow)
		}
	}
	return flows
}

// release closes the descriptors. The kernel takes its time over each, so they go together.
func (s *session) release() {
	tapClosed := make(chan struct{})
	go func() {
		defer close(tapClosed)
		if s.injector != nil {
			s.injector.close()
		}
	}()
	s.ruleset.close()
	_ = s.traces.Close()
	<-tapClosed
}

// tryFeatures does all that a session does, on the loopback device, and sends nothing.
func tryFeatures() error {
	const loopback = 1
	flow := packet.Flow{
		Protocol:    packet.UDP,
		Source:      netip.MustParseAddrPort("192.0.2.1:9"),
		Destination: netip.MustParseAddrPort("192.0.2.2:9"),
	}
	for _, live := range []bool{false, true} {
		s, err := openSession(Plan{
			Packet:  packet.Packet{Flow: flow, Size: packet.MinSize(flow), Token: packet.NewToken(), Live: live},
			Devices: []Device{{Index: loopback, Role: Shaped}}, Lifetime: time.Second,
		})
		if err != nil {
			return err
		}
		s.release()
	}
	injector, err := openInjector(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: loopback}})
	if err != nil {
		return err
	}
	injector.close()
	return nil
}
