package demo

import (
	"errors"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/validate"
)

// A scene breaks the fabric, shows commands, and repairs it.
type scene struct {
	title         string
	fault, repair func() error
	steps         []step
}

// A step is a command on PE1, with the exit status and phrases expected of it.
type step struct {
	command string
	status  int
	shows   []string
}

func succeeds(command string, shows ...string) step { return step{command: command, shows: shows} }

func fails(command string, finding validate.Code, shows ...string) step {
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
			fails("mac 02:00:00:00:aa:12 -c 1", validate.NotInFIB),
			succeeds("mac 02:00:00:00:aa:12 -c 1 --scope control"),
		},
	}, {
		title:  "pe2 is fine, but pe1 sends host12's traffic to pe3",
		fault:  func() error { return s.pe1.InstallMAC(vni, host12.MAC, s.pe3.VTEP) },
		repair: func() error { return s.pe1.InstallMAC(vni, host12.MAC, s.pe2.VTEP) },
		steps:  []step{fails("host 203.0.113.12 -c 1", validate.StaleFDB)},
	}, {
		title:  "pe1 no longer floods to pe3",
		fault:  func() error { return s.pe1.RemoveFlood(vni, s.pe3.VTEP) },
		repair: func() error { return s.pe1.InstallFlood(vni, s.pe3.VTEP) },
		steps:  []step{fails("imet 192.0.2.3 -c 1", validate.NoFloodEntry)},
	}, {
		title: "pe3 is given VNI 11 in place of 10",
		fault: func() error {
			return errors.Join(s.pe3.DeleteLink(lab.Tunnel(vni)), s.pe3.AddTunnel(vni+1, lab.Bridge(vni)))
		},
		steps: []step{fails("host 203.0.113.13 -c 1", validate.UnknownLabel)},
	}}
}
