#!/bin/bash
# Three leaves and two spines in the style of Cumulus Linux: eBGP unnumbered, automatic route
# targets, a single VXLAN device in a VLAN-aware bridge, symmetric routing, an anycast gateway.
#
#   VLAN 10    VNI 10010   203.0.113.0/26   2001:db8:10::/64   h1 on l1; h2 and the silent, tagged hs on l2
#   VLAN 20    VNI 10020   203.0.113.64/26  2001:db8:20::/64   h3 on l2; h4 on l3
#   VLAN 4001  VNI 104001  the VRF red
#
# l3's AS is printed with a dot.
# shellcheck disable=SC2034,SC2154 # Variables are shared with fabric.sh.
frr=10
pes=(l1 l2 l3)
routers=(s1 s2 "${pes[@]}")

build() {
	nodes "${routers[@]}" h1 h2 h3 h4 hs
	routing "${routers[@]}"
	leaf 1 65001 10
	leaf 2 65002 10 20
	leaf 3 1.3 10 20
	spine 1
	spine 2
	dual_stack_host h1 l1 swp1 10 11
	dual_stack_host h2 l2 swp1 10 12
	dual_stack_host h3 l2 swp2 20 73
	dual_stack_host h4 l3 swp1 20 74
	on hs sysctl -qw net.ipv6.conf.default.disable_ipv6=1
	ip -n l2 link add swp3 up master bridge type veth peer name trunk netns hs address 02:00:00:00:aa:19
	bridge -n l2 vlan add dev swp3 vid 10
	ip -n hs link set trunk up
	ip -n hs link add eth0 link trunk type vlan id 10
	address_host hs 19
}

talk() {
	reaches h1 203.0.113.2
	reaches h2 203.0.113.3
	reaches h3 203.0.113.67
	reaches h4 203.0.113.68
	reaches h1 2001:db8:10::f1
	reaches h2 2001:db8:10::f2
	reaches h3 2001:db8:20::f2
	reaches h4 2001:db8:20::f3
}

delivers() {
	reaches h1 203.0.113.12 && reaches h1 203.0.113.73 && reaches h1 203.0.113.74 && reaches h3 203.0.113.74 &&
		reaches h1 2001:db8:10::12 && reaches h1 2001:db8:20::74 && reaches h1 203.0.113.19
}

# leaf NUMBER AS VLAN...
leaf() {
	local leaf=l$1 vlan
	ips "$leaf" <<-END
		link add swp51 up mtu 9216 type veth peer name swp$1 netns s1 mtu 9216
		link add swp52 up mtu 9216 type veth peer name swp$1 netns s2 mtu 9216
		addr add 192.0.2.$1/32 dev lo
		link add red up type vrf table 1001
		route add vrf red unreachable default metric 4278198272
		link add bridge address 02:00:00:00:0$1:ff type bridge vlan_filtering 1 vlan_default_pvid 0 $ageing
		link set bridge addrgenmode none
		link set bridge up
		link add vlan4001 link bridge up master red type vlan id 4001
		link add vxlan48 master bridge type vxlan external local 192.0.2.$1 dstport 4789 nolearning
		link set vxlan48 type bridge_slave vlan_tunnel on neigh_suppress on learning off
	END
	map_vlan "$leaf" 4001 104001
	for vlan in "${@:3}"; do
		map_vlan "$leaf" "$vlan" $((10000 + vlan))
		gateway "$1" "$vlan"
	done
	ip -n "$leaf" link set vxlan48 up
	on "$leaf" sysctl -qw net.ipv4.conf.all.arp_ignore=1 net.ipv4.conf.all.arp_accept=1
	cat >"/run/$leaf/frr.conf" <<END
vrf red
 vni 104001
exit-vrf
router bgp $2
 bgp router-id 192.0.2.$1
 bgp bestpath as-path multipath-relax
$(underlay swp51 swp52)
 address-family l2vpn evpn
  advertise-all-vni
 exit-address-family
exit
router bgp $2 vrf red
 bgp router-id 192.0.2.$1
 address-family ipv4 unicast
  redistribute connected
 exit-address-family
 address-family ipv6 unicast
  redistribute connected
 exit-address-family
 address-family l2vpn evpn
  advertise ipv4 unicast
  advertise ipv6 unicast
 exit-address-family
END
}

# map_vlan LEAF VLAN VNI
map_vlan() {
	bridges "$1" <<-END
		vlan add dev bridge vid $2 self
		vlan add dev vxlan48 vid $2
		vlan add dev vxlan48 vid $2 tunnel_info id $3
	END
}

# gateway NUMBER VLAN gives a leaf an SVI with an address of its own, and the anycast gateway on a macvlan.
gateway() {
	local first=$(($2 == 10 ? 1 : 65))
	ips "l$1" <<-END
		link add vlan$2 link bridge up master red type vlan id $2
		addr add 203.0.113.$((first + $1))/26 dev vlan$2
		addr add 2001:db8:$2::f$1/64 dev vlan$2
		link add vlan$2-v0 link vlan$2 address 00:00:5e:00:01:$2 up master red type macvlan mode private
		addr add 203.0.113.$first/26 dev vlan$2-v0 metric 1024
		addr add 2001:db8:$2::1/64 dev vlan$2-v0 metric 1024
	END
	bridge -n "l$1" fdb add "00:00:5e:00:01:$2" dev bridge vlan "$2" self local
}

spine() {
	printf 'link set swp%s up\n' 1 2 3 | ips "s$1"
	ip -n "s$1" addr add "192.0.2.10$1/32" dev lo
	cat >"/run/s$1/frr.conf" <<END
router bgp 65100
 bgp router-id 192.0.2.10$1
$(underlay swp1 swp2 swp3)
END
}

# underlay PORT... prints FRR's lines for the unnumbered sessions.
underlay() {
	cat <<END
 timers bgp 60 180
 neighbor underlay peer-group
 neighbor underlay remote-as external
$(printf ' neighbor %s interface peer-group underlay\n' "$@")
 address-family ipv4 unicast
  redistribute connected
 exit-address-family
 address-family l2vpn evpn
  neighbor underlay activate
 exit-address-family
END
}

# only_uplink LEAF PORT ADDRESS routes to an address over one uplink, with metric 1.
only_uplink() {
	local spine
	spine=$(ip -n "$1" -6 neigh show dev "$2" | cut -d ' ' -f 1)
	ip -n "$1" route add "$3" via inet6 "$spine" dev "$2" metric 1
}

# filter_inbound LEAF evpn|unicast LINE changes the route map of what a leaf learns in a family.
filter_inbound() {
	local family='ipv4 unicast'
	[ "$2" != evpn ] || family='l2vpn evpn'
	configure "$1" "route-map $2 permit 10" "$3" exit \
		"router bgp 6500${1#l}" "address-family $family" "neighbor underlay route-map $2 in"
	vty "$1" -c "clear bgp $family peer-group underlay soft in"
}

# add_leak gives l3 a second VRF, blue, with the host hb (203.0.113.130), and leaks it into red.
add_leak() {
	nodes hb
	ips l3 <<-END
		link add blue up type vrf table 1002
		route add vrf blue unreachable default metric 4278198272
		route add vrf blue 203.0.113.0/25 dev red
		link add swp9 up master blue type veth peer name eth0 netns hb
		addr add 203.0.113.129/26 dev swp9
	END
	address_host hb 130
	configure l3 'router bgp 1.3 vrf blue' 'address-family ipv4 unicast' 'redistribute connected' end configure \
		'router bgp 1.3 vrf red' 'address-family ipv4 unicast' 'import vrf blue'
}

# renumber_l3vni OLD NEW gives l3 an L3VNI of its own, which the others must then send in (RFC 8365 section 5.1.1).
renumber_l3vni() {
	configure l3 'vrf red' "no vni $1"
	bridge -n l3 vlan del dev vxlan48 vid 4001 tunnel_info id "$1"
	bridge -n l3 vlan add dev vxlan48 vid 4001 tunnel_info id "$2"
	configure l3 'vrf red' "vni $2" end configure 'router bgp 1.3 vrf red' 'address-family l2vpn evpn' \
		'route-target import *:104001' 'route-target export 3:104001'
}

# flap_mac makes h3 and h4 speak in turn from one MAC, 14 times.
flap_mac() {
	local host
	for host in h3 h4; do
		ip -n $host link add twin up link eth0 address 02:00:00:00:dd:01 type macvlan
	done
	for _ in 1 2 3 4 5 6 7; do
		for host in h3 h4; do speak $host twin; done
	done
}

# dual_stack_host HOST LEAF PORT VLAN N
dual_stack_host() {
	attach_host "$@"
	ips "$1" <<-END
		addr add 2001:db8:$4::$5/64 dev eth0 nodad
		route add ::/0 via 2001:db8:$4::1
	END
}
