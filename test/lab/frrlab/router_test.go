package frrlab_test

import (
	"errors"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestTenantsReachEachOtherAfterARestart(t *testing.T) {
	labtest.RequireKernel(t, labtest.VXLAN)
	labtest.RequireTool(t, "vtysh", frrlab.Zebra.Path())
	fabric, err := lab.NewFabric(lab.Options{})
	labtest.Must(t, err)
	t.Cleanup(func() { labtest.Must(t, fabric.Close()) })

	var hosts []*lab.Host
	for _, n := range []int{11, 76} {
		pe, err := fabric.AddPE()
		labtest.Must(t, err)
		labtest.Must(t, errors.Join(pe.AddVNI(uint32(n), ""), pe.AddVNI(100, "")))
		host, err := pe.AddHost(uint32(n), n)
		labtest.Must(t, err)
		hosts = append(hosts, host)
	}
	for _, pe := range fabric.PEs {
		config := frrlab.EVPN(pe, fabric.PEs) + frrlab.L3VNI(pe, "", 100)
		router, err := frrlab.Start(t.Context(), pe, config, frrlab.BGPD, frrlab.LDPD, frrlab.OSPFD, frrlab.ISISD)
		labtest.Must(t, err)
		t.Cleanup(router.Close)
		labtest.Must(t, router.Restart(t.Context(), frrlab.BGPD))
	}
	labtest.Eventually(t, func() error {
		return errors.Join(hosts[0].Ping(hosts[1].IPv4, time.Second), hosts[0].Ping(hosts[1].IPv6, time.Second))
	})
}
