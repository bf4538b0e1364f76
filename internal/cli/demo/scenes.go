package demo

import (
	"context"
	"errors"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/internal/lab/speaker"
)

const (
	databasePort = 5432
	databaseFlow = "flow 203.0.113.11 203.0.113.12:5432"
)

// A scene breaks the fabric, shows commands, and repairs it.
type scene struct {
	title         string
	fault, repair func() error
	// prepare fails where the scene cannot be played. It is then left out.
	prepare func(context.Context) error
	steps   []step
}

// A step is a command on PE1, with the exit status and phrases expected of it.
type step struct {
	command string
	status  int
	shows   []string
}

func succeeds(command string, shows ...string) step { return step{command: command, shows: shows} }

func fails(command string, finding finding.Code, shows ...string) step {
	return step{command: command, status: 1, shows: append(shows, string(finding))}
}

func (s *stage) scenes() []scene {
	host12 := s.hosts[1]
	return []scene{{
		title: "All is well. An address is enough: BGP gives the PE, RD, MAC and VNI",
		steps: []step{succeeds("host 203.0.113.12 -c 3", s.pe2.VTEP.String(), host12.MAC.String())},
	}, {
		title: "BGP still announces host12, but pe2's kernel has lost its MAC",
		fault: host12.Forget, repair: host12.Relearn,
		steps: []step{
			fails("mac 02:00:00:00:aa:12 -c 1", finding.NotInFIB),
			succeeds("mac 02:00:00:00:aa:12 -c 1 --scope control"),
		},
	}, {
		title:  "pe2 is fine, but pe1 sends host12's traffic to pe3",
		fault:  func() error { return s.pe1.InstallMAC(vni, host12.MAC, s.pe3.VTEP) },
		repair: func() error { return s.pe1.InstallMAC(vni, host12.MAC, s.pe2.VTEP) },
		steps:  []step{fails("host 203.0.113.12 -c 1", finding.StaleFDB)},
	}, {
		title:  "pe1 no longer floods to pe3",
		fault:  func() error { return s.pe1.RemoveFlood(vni, s.pe3.VTEP) },
		repair: func() error { return s.pe1.InstallFlood(vni, s.pe3.VTEP) },
		steps:  []step{fails("imet 192.0.2.3 -c 1", finding.NoFloodEntry)},
	}, {
		title: "host12's link goes down and its routes are withdrawn. pe2's agent (" + reporter + ") reports why over BGP",
		fault: func() error {
			s.speaker.Withdraw(speaker.Host(host12)...)
			return s.pe2.SetDown(host12.Port)
		},
		repair: func() error {
			s.speaker.Announce(speaker.Host(host12)...)
			return errors.Join(s.pe2.SetUp(host12.Port), host12.Announce())
		},
		steps: []step{fails("host 203.0.113.12 -c 1", finding.ReportedUnreachable, reporter, "local-link-down")},
	}, {
		title:   "A firewall on pe2 drops one TCP port. No table shows that, but a packet does",
		prepare: s.startTracers,
		fault:   func() error { return s.pe2.BlockBridgedPort(databasePort) },
		repair:  s.pe2.Unblock,
		steps:   []step{fails(databaseFlow, finding.FirewallDrop, "table tenant")},
	}, {
		title: "The agents share one key, so any shell reaches them all: where is this MAC, and is all well?",
		steps: []step{
			succeeds("locate 02:00:00:00:aa:13", s.pe3.VTEP.String(), s.hosts[2].Port),
			succeeds("check --from all", s.pe2.VTEP.String(), s.pe3.VTEP.String()),
		},
	}, {
		title: "pe2's tunnel for VNI 20 goes down, and pe3 is given VNI 31 in place of 30",
		fault: func() error {
			return errors.Join(s.pe2.SetDown(lab.Tunnel(20)), s.pe3.DeleteLink(lab.Tunnel(30)), s.pe3.AddTunnel(31, lab.Bridge(30)))
		},
		steps: []step{fails("check", finding.EVIDown, string(finding.EVIMissing))},
	}}
}
