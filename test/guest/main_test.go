// Package guest_test holds the tests that need VRFs, MPLS or VLANs. They share
// one boot of an emulated guest:
//
//	go test ./test/guest -guest [-run NAME] [-v]
package guest_test

import (
	"testing"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
)

func TestMain(m *testing.M) { labtest.GuestMain(m) }

func TestGuestKernelHasEveryFeature(t *testing.T) {
	labtest.RequireKernel(t, labtest.VXLAN, labtest.VRF, labtest.MPLS, labtest.VLANFiltering, labtest.Dummy, labtest.Bond)
}
