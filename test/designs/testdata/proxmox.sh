#!/bin/bash
# An EVPN zone of Proxmox SDN: three nodes on one LAN, without loopbacks, in an iBGP mesh. Every
# vnet bridge has the same gateway address and MAC. Machines sit behind firewall bridges.
# p2 and p3 are exit nodes, whose VRF falls through to the main table and so to the router ext.
#
#   vnet1   VNI 11000  203.0.113.0/26   v1 on p1; v2 on p2
#   vnet2   VNI 12000  203.0.113.64/26  v3 on p1
#   vrf_z1  VNI 10000
# shellcheck disable=SC2034,SC2154 # Variables are shared with fabric.sh.
frr=installed
pes=(p1 p2 p3)
routers=("${pes[@]}")

build() {
	nodes sw ext "${pes[@]}" v1 v2 v3
	routing "${pes[@]}"
	ips sw <<-END
		link add lan up mtu 9000 type bridge
		link add ext up master lan mtu 9000 type veth peer name eth0 netns ext mtu 9000
	END
	ips ext <<-END
		addr add 198.51.100.254/24 dev eth0
		addr add 192.0.2.200/32 dev lo
		link set eth0 up
		route add 203.0.113.0/24 via 198.51.100.2
	END
	node 1 2 3
	node 2 1 3
	node 3 1 2
	ip -n p1 route add vrf vrf_z1 unreachable default metric 4278198272
	exit_node 2
	exit_node 3
	machine v1 p1 1 11
	machine v2 p2 1 12
	machine v3 p1 2 73
}

talk() {
	reaches v1 203.0.113.1
	reaches v2 203.0.113.1
	reaches v3 203.0.113.65
}

delivers() { knows_exit_nodes && reaches v1 203.0.113.12 && reaches v2 203.0.113.73 && reaches v1 192.0.2.200; }

# FRR 8.4 at times installs the default route without the neighbour entry of one next hop,
# which then loses half of the flows. It installs both anew when the tunnel comes up.
knows_exit_nodes() {
	[ "$(ip -n p1 neigh show dev vrfbr_z1 nud noarp | grep -c '^198\.51\.100\.')" != 2 ] || return 0
	ip -n p1 link set vrfvx_z1 down
	ip -n p1 link set vrfvx_z1 up
	sleep 2
	return 1
}

# node NUMBER OTHER...
node() {
	ip -n sw link add "p$1" up master lan mtu 9000 type veth peer name eno1 netns "p$1" mtu 1500
	ips "p$1" <<-END
		link add vmbr0 up type bridge
		link set eno1 up master vmbr0
		addr add 198.51.100.$1/24 dev vmbr0
		route add default via 198.51.100.254
		link add vrf_z1 up type vrf table 1001
		$(vxlan_bridge "$1" vrfbr_z1 "02:00:00:00:0$1:ff" vrfvx_z1 10000)
		$(vxlan_bridge "$1" vnet1 02:00:00:00:00:01 vxlan_vnet1 11000)
		$(vxlan_bridge "$1" vnet2 02:00:00:00:00:01 vxlan_vnet2 12000)
		addr add 203.0.113.1/26 dev vnet1
		addr add 203.0.113.65/26 dev vnet2
	END
	on "p$1" sysctl -qw net.ipv4.conf.vnet1.arp_accept=1 net.ipv4.conf.vnet2.arp_accept=1
	cat >"/run/p$1/frr.conf" <<END
vrf vrf_z1
 vni 10000
exit-vrf
route-map MAP_VTEP_IN permit 2
exit
route-map MAP_VTEP_OUT permit 1
exit
router bgp 65000
 bgp router-id 198.51.100.$1
 no bgp hard-administrative-reset
 no bgp default ipv4-unicast
 coalesce-time 1000
 no bgp graceful-restart notification
 timers bgp 60 180
 neighbor VTEP peer-group
 neighbor VTEP remote-as 65000
$(printf ' neighbor 198.51.100.%s peer-group VTEP\n' "${@:2}")
 address-family l2vpn evpn
  neighbor VTEP activate
  neighbor VTEP route-map MAP_VTEP_IN in
  neighbor VTEP route-map MAP_VTEP_OUT out
  advertise-all-vni
 exit-address-family
exit
router bgp 65000 vrf vrf_z1
 bgp router-id 198.51.100.$1
exit
END
}

# vxlan_bridge NUMBER BRIDGE MAC DEVICE VNI prints lines for ip.
vxlan_bridge() {
	cat <<-END
		link add $2 up mtu 1450 address $3 master vrf_z1 type bridge $ageing
		link add $4 up mtu 1450 master $2 type vxlan id $5 local 198.51.100.$1 dstport 4789 nolearning
		link set $4 type bridge_slave learning off neigh_suppress on
	END
}

# set_port PORT makes p2's tunnel of vnet1 anew, with another UDP port.
set_port() {
	ips p2 <<-END
		link del vxlan_vnet1
		link add vxlan_vnet1 up mtu 1450 master vnet1 type vxlan id 11000 local 198.51.100.2 dstport $1 nolearning
		link set vxlan_vnet1 type bridge_slave learning off neigh_suppress on
	END
}

exit_node() {
	cat >>"/run/p$1/frr.conf" <<END
route-map MAP_VTEP_IN deny 1
 match evpn route-type prefix
exit
router bgp 65000
 address-family ipv4 unicast
  import vrf vrf_z1
 exit-address-family
exit
router bgp 65000 vrf vrf_z1
 address-family ipv4 unicast
  redistribute connected
 exit-address-family
 address-family l2vpn evpn
  default-originate ipv4
 exit-address-family
exit
END
}

# machine NAME NODE VNET N
machine() {
	ips "$2" <<-END
		link add fwbr1$4i0 up mtu 1450 type bridge $ageing
		link add fwpr1$4p0 up mtu 1450 master vnet$3 type veth peer name fwln1$4i0 mtu 1450
		link set fwln1$4i0 up master fwbr1$4i0
		link add tap1$4i0 up mtu 1450 master fwbr1$4i0 type veth peer name eth0 netns $1 mtu 1450 address 02:00:00:00:bb:$4
	END
	address_host "$1" "$4"
}
