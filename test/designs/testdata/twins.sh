#!/bin/bash
# Two PEs that share the VTEP address 192.0.2.23, as an MLAG pair does, and a third that does not.
# The spine s1 routes that address to t2 alone. iBGP between the loopbacks, over static routes.
#
#   br10  VNI 10  203.0.113.0/26  h1 on t1; m on a bond to t2 and t3
# shellcheck disable=SC2034,SC2154 # Variables are shared with fabric.sh.
frr=installed
pes=(t1 t2 t3)
routers=("${pes[@]}")

build() {
	nodes s1 "${pes[@]}" h1 m
	routing s1 "${pes[@]}"
	pe 1 192.0.2.1 2 3
	pe 2 192.0.2.23 1
	pe 3 192.0.2.23 1
	ip -n s1 route add 192.0.2.23 via 198.51.100.9
	ip -n t1 link add port up master br10 type veth peer name eth0 netns h1 address 02:00:00:00:aa:11
	address_host h1 11
	ip -n m link add bond0 address 02:00:00:00:aa:12 type bond mode broadcast
	leg 2
	leg 3
	address_host m 12 bond0
}

talk() {
	reaches h1 203.0.113.1
	reaches m 203.0.113.2
	reaches m 203.0.113.3
}

delivers() { reaches h1 203.0.113.12; }

# pe NUMBER VTEP PEER...
pe() {
	local own=198.51.100.$(($1 * 4 + 1)) spine=198.51.100.$(($1 * 4 + 2))
	ips "t$1" <<-END
		link add swp51 up mtu 9216 type veth peer name swp$1 netns s1 mtu 9216
		addr add $own/30 dev swp51
		addr add 192.0.2.$1/32 dev lo
		addr replace $2/32 dev lo
		link add br10 up type bridge $ageing
		link add vx10 up master br10 type vxlan id 10 local $2 dstport 4789 nolearning
		addr add 203.0.113.$1/26 dev br10
	END
	ips s1 <<-END
		link set swp$1 up
		addr add $spine/30 dev swp$1
		route add 192.0.2.$1 via $own
	END
	ip -n "t$1" route add 192.0.2.0/24 via "$spine"
	cat >"/run/t$1/frr.conf" <<END
router bgp 65000
 bgp router-id 192.0.2.$1
 no bgp default ipv4-unicast
 timers bgp 60 180
 neighbor fabric peer-group
 neighbor fabric remote-as internal
 neighbor fabric update-source 192.0.2.$1
$(printf ' neighbor 192.0.2.%s peer-group fabric\n' "${@:3}")
 address-family l2vpn evpn
  neighbor fabric activate
  advertise-all-vni
END
}

leg() {
	ip -n "t$1" link add port up master br10 type veth peer name "e$1" netns m
	ip -n m link set "e$1" master bond0
}
