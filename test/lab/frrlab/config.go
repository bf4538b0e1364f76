package frrlab

import (
	"fmt"
	"strings"

	"github.com/lsp-ping/lsp-ping/internal/lab"
)

// EVPN configures a PE for an iBGP mesh with the other PEs, all its VNIs, and
// the agent's side-session. FRR 8.4 knows only IPv4 VTEPs.
func EVPN(pe *lab.PE, mesh []*lab.PE) string {
	var neighbors, activations strings.Builder
	for _, other := range mesh {
		if other == pe {
			continue
		}
		fmt.Fprintf(&neighbors, " neighbor %s remote-as internal\n neighbor %[1]s update-source %s\n neighbor %[1]s timers connect 1\n",
			other.RouterID, pe.RouterID)
		fmt.Fprintf(&activations, "  neighbor %s activate\n", other.RouterID)
	}
	return fmt.Sprintf(`router bgp %[1]d
 bgp router-id %[2]s
 no bgp default ipv4-unicast
 coalesce-time 0
%[3]s neighbor %[5]s remote-as internal
 neighbor %[5]s passive
 address-family l2vpn evpn
%[4]s  neighbor %[5]s activate
  neighbor %[5]s route-reflector-client
  advertise-all-vni
 exit-address-family
exit
`, lab.ASN, pe.RouterID, &neighbors, &activations, lab.AgentAddress)
}

// L3VNI configures a VRF to announce its connected and kernel routes as type 5
// routes. An empty name means the default VRF, which needs no VRF support in
// the kernel; there only the tenants' addresses are announced.
func L3VNI(pe *lab.PE, vrf string, vni uint32) string {
	binding, instance := fmt.Sprintf("vni %d", vni), ""
	if vrf != "" {
		binding, instance = fmt.Sprintf("vrf %s\n vni %d\nexit-vrf", vrf, vni), " vrf "+vrf
	}
	return fmt.Sprintf(`%s
ip prefix-list tenants seq 5 permit 203.0.113.0/24 le 32
ipv6 prefix-list tenants seq 5 permit 2001:db8:a::/48 le 128
route-map tenants4 permit 10
 match ip address prefix-list tenants
exit
route-map tenants6 permit 10
 match ipv6 address prefix-list tenants
exit
router bgp %d%s
 bgp router-id %s
 address-family ipv4 unicast
  redistribute connected route-map tenants4
  redistribute kernel route-map tenants4
 exit-address-family
 address-family ipv6 unicast
  redistribute connected route-map tenants6
  redistribute kernel route-map tenants6
 exit-address-family
 address-family l2vpn evpn
  advertise ipv4 unicast
  advertise ipv6 unicast
 exit-address-family
exit
`, binding, lab.ASN, instance, pe.RouterID)
}
