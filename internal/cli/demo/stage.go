package demo

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
)

const (
	pes = 3
	// vni has the hosts; the other VNIs are only there to be checked.
	vni = 10
)

var vnis = []uint32{vni, 20, 30}

// The agents of PE1 and PE2 also peer with each other, to carry unreachability
// reports. PE2's signs them with its uplink's address.
const (
	reporter = "198.51.100.5"

	collectorConfig = `
bgp:
  listen: 192.0.2.1:1790
  peers:
    - {address: 192.0.2.1, local_address: 127.0.0.2}
    - {address: 192.0.2.2, passive: true}`

	reporterConfig = `
bgp:
  router_id: ` + reporter + `
  peers:
    - {address: 192.0.2.2, local_address: 127.0.0.2}
    - {address: 192.0.2.1, port: 1790, local_address: 192.0.2.2, unreachability: {send: true, evpn: true}}
unreachability: {originate: true, triggers: {link_down: {enabled: true}}}`
)

// A stage is the demo's fabric. Commands run on pe1.
type stage struct {
	fabric        *lab.Fabric
	speaker       *speaker.Speaker
	pe1, pe2, pe3 *lab.PE
	// hosts has one host for each PE.
	hosts []*lab.Host
}

func (s *stage) build(ctx context.Context) error {
	var routes []speaker.Route
	for range pes {
		host, err := s.addPE()
		if errors.Is(err, syscall.EOPNOTSUPP) {
			return fmt.Errorf("%w\nThe kernel lacks a link type. Load it with: sudo modprobe -a veth bridge vxlan", err)
		}
		if err != nil {
			return err
		}
		s.hosts = append(s.hosts, host)
		routes = append(routes, speaker.Host(host)...)
		for _, vni := range vnis {
			routes = append(routes, speaker.Flood(host.PE, vni))
		}
	}
	s.pe1, s.pe2, s.pe3 = s.fabric.PEs[0], s.fabric.PEs[1], s.fabric.PEs[2]

	var err error
	if s.speaker, err = speaker.Start(s.fabric.PEs); err != nil {
		return err
	}
	if err := s.speaker.Publish(routes...); err != nil {
		return err
	}
	if err := s.fabric.MakeFleetKey(); err != nil {
		return err
	}
	extra := map[*lab.PE]string{s.pe1: collectorConfig, s.pe2: reporterConfig}
	for _, pe := range s.fabric.PEs {
		if err := pe.StartAgent(ctx, pe.SideSession(), s.fabric.FleetLayer(), pe.TracerLayer(), extra[pe]); err != nil {
			return err
		}
	}
	return s.awaitHealth(ctx)
}

// startTracers starts those of PE1 and PE2. It fails if this kernel, or this user, cannot trace a packet.
func (s *stage) startTracers(ctx context.Context) error {
	if err := errors.Join(s.pe1.StartTracer(ctx), s.pe2.StartTracer(ctx)); err != nil {
		return err
	}
	outcome, err := s.pe1.CLI(strings.Fields(databaseFlow)...)
	if err == nil && strings.Contains(outcome.Stdout, "predicted") {
		err = errors.New("the tracer lacks nftables, tc or /dev/net/tun here")
	}
	return err
}

func (s *stage) addPE() (*lab.Host, error) {
	pe, err := s.fabric.AddPE()
	if err != nil {
		return nil, err
	}
	for _, vni := range vnis {
		if err := pe.AddVNI(vni, ""); err != nil {
			return nil, err
		}
	}
	return pe.AddHost(vni, 10+pe.Index)
}

// awaitHealth waits until PE1 finds the remote hosts healthy.
func (s *stage) awaitHealth(ctx context.Context) error {
	for _, host := range s.hosts[1:] {
		if outcome, err := s.await(ctx, step{command: fmt.Sprintf("host %s -c 1", host.IPv4)}); err != nil {
			return fmt.Errorf("%w\n%s", err, outcome)
		}
	}
	return nil
}

func (s *stage) close() {
	if s.speaker != nil {
		s.speaker.Close()
	}
}
