package responder

import (
	"slices"
	"sync"

	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/transport"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// maxUnderlayVRFs bounds the VRFs that are listened in.
const maxUnderlayVRFs = 16

// vrfPorts keeps the UDP port open in each VRF that carries the underlay.
type vrfPorts struct {
	responder *Responder
	workers   *sync.WaitGroup
	byIndex   map[int][]*transport.Port
}

func (v *vrfPorts) follow() {
	var vrfs []*netlinkfib.Link
	v.responder.options.Directory.Read(func(d directory.Directory) { vrfs = d.Kernel.UnderlayVRFs() })
	v.keep(vrfs[:min(len(vrfs), maxUnderlayVRFs)])
}

// keep listens in these VRFs and no others.
func (v *vrfPorts) keep(vrfs []*netlinkfib.Link) {
	for index, ports := range v.byIndex {
		if slices.ContainsFunc(vrfs, func(vrf *netlinkfib.Link) bool { return vrf.Index == index }) {
			continue
		}
		for _, port := range ports {
			_ = port.Close() // nothing is sent through it
		}
		delete(v.byIndex, index)
	}
	for _, vrf := range vrfs {
		if _, open := v.byIndex[vrf.Index]; !open {
			v.byIndex[vrf.Index] = v.listen(vrf)
		}
	}
}

func (v *vrfPorts) listen(vrf *netlinkfib.Link) (ports []*transport.Port) {
	for _, shared := range v.responder.ports {
		port, err := shared.InVRF(vrf.Index)
		if err != nil {
			v.responder.options.Logger.Warn("plain UDP is not answered in an underlay VRF", "vrf", vrf.Name, "error", err)
			continue
		}
		ports = append(ports, port)
		v.workers.Go(newWorker(v.responder, port.Read, (*worker).handleDatagram).run)
	}
	return ports
}
