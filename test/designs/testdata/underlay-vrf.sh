#!/bin/bash
# Two PEs back to back, with the underlay and the EVPN session in the VRF "underlay".
#
#   br10  VNI 10  203.0.113.0/26  h1 on a1; h2 on a2
# shellcheck disable=SC2034,SC2154 # Variables are shared with fabric.sh.
frr=installed
pes=(a1 a2)
routers=("${pes[@]}")

build() {
	nodes "${pes[@]}" h1 h2
	routing "${pes[@]}"
	ip -n a1 link add core mtu 9000 type veth peer name core netns a2 mtu 9000
	pe 1 2
	pe 2 1
}

talk() {
	reaches h1 203.0.113.1
	reaches h2 203.0.113.2
}

delivers() { reaches h1 203.0.113.12; }

# pe NUMBER OTHER
pe() {
	ips "a$1" <<-END
		link add underlay up type vrf table 10
		link add lo1 up master underlay type dummy
		link set core up master underlay
		addr add 192.0.2.$1/32 dev lo1
		addr add 198.51.100.$1/30 dev core
		route add vrf underlay 192.0.2.$2 via 198.51.100.$2
		link add br10 up type bridge $ageing
		link add vx10 up mtu 1500 master br10 type vxlan id 10 local 192.0.2.$1 dev underlay dstport 4789 nolearning
		link add port up master br10 type veth peer name eth0 netns h$1 address 02:00:00:00:aa:1$1
		addr add 203.0.113.$1/26 dev br10
	END
	address_host "h$1" "1$1"
	cat >"/run/a$1/frr.conf" <<END
router bgp 65000 vrf underlay
 bgp router-id 192.0.2.$1
 timers bgp 60 180
 neighbor 198.51.100.$2 remote-as internal
 address-family l2vpn evpn
  neighbor 198.51.100.$2 activate
  advertise-all-vni
END
}
