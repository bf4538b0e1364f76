#!/bin/bash
# EVPN multihoming and asymmetric routing: the VRF red has no L3VNI, and every leaf has both
# VLANs with an anycast gateway. One spine, eBGP unnumbered, a VXLAN device for each VNI.
#
#   VLAN 10  VNI 10  203.0.113.0/26   h1 on l1; m on a bond to l2 and l3
#   VLAN 20  VNI 20  203.0.113.64/26  h3 on l3
# shellcheck disable=SC2034,SC2154 # Variables are shared with fabric.sh.
frr=installed
pes=(l1 l2 l3)
routers=(s1 "${pes[@]}")

build() {
	nodes "${routers[@]}" h1 h3 m
	routing "${routers[@]}"
	leaf 1
	leaf 2
	leaf 3
	spine
	attach_host h1 l1 swp1 10 11
	attach_host h3 l3 swp2 20 73
	ip -n m link add bond0 address 02:00:00:00:aa:12 type bond mode balance-xor miimon 100
	leg 2
	leg 3
	address_host m 12 bond0
}

talk() {
	reaches h1 203.0.113.2
	reaches m 203.0.113.3
	reaches m 203.0.113.4
	reaches h3 203.0.113.68
}

delivers() { reaches h1 203.0.113.12 && reaches h1 203.0.113.73 && reaches m 203.0.113.73; }

leaf() {
	ips "l$1" <<-END
		link add swp51 up mtu 9216 type veth peer name swp$1 netns s1 mtu 9216
		addr add 192.0.2.$1/32 dev lo
		link add red up type vrf table 1001
		link add bridge up address 02:00:00:00:0$1:ff type bridge vlan_filtering 1 vlan_default_pvid 0 $ageing
	END
	subnet "$1" 10 1
	subnet "$1" 20 65
	on "l$1" sysctl -qw net.ipv4.conf.all.arp_ignore=1
	cat >"/run/l$1/frr.conf" <<END
router bgp 6500$1
 bgp router-id 192.0.2.$1
 timers bgp 60 180
 neighbor swp51 interface remote-as external
 address-family ipv4 unicast
  redistribute connected
 exit-address-family
 address-family l2vpn evpn
  neighbor swp51 activate
  advertise-all-vni
  advertise-svi-ip
 exit-address-family
exit
END
}

# subnet NUMBER VLAN GATEWAY
subnet() {
	ips "l$1" <<-END
		link add vni$2 master bridge type vxlan id $2 local 192.0.2.$1 dstport 4789 nolearning
		link add vlan$2 link bridge up master red type vlan id $2
		addr add 203.0.113.$(($3 + $1))/26 dev vlan$2
		link add vlan$2-v0 link vlan$2 address 00:00:5e:00:01:$2 up master red type macvlan mode private
		addr add 203.0.113.$3/26 dev vlan$2-v0 metric 1024
	END
	bridges "l$1" <<-END
		vlan add dev bridge vid $2 self
		link set dev vni$2 neigh_suppress on learning off
		vlan add dev vni$2 vid $2 pvid untagged
		fdb add 00:00:5e:00:01:$2 dev bridge vlan $2 self local
	END
	ip -n "l$1" link set "vni$2" up
}

# leg NUMBER joins a leaf to the Ethernet segment of m.
leg() {
	ips "l$1" <<-END
		link add bond1 address 02:00:00:00:e5:01 type bond mode balance-xor miimon 100
		link add swp1 type veth peer name e$1 netns m
		link set swp1 master bond1
		link set bond1 up master bridge
	END
	bridge -n "l$1" vlan add dev bond1 vid 10 pvid untagged
	ip -n m link set "e$1" master bond0
	cat >>"/run/l$1/frr.conf" <<END
evpn mh startup-delay 1
interface swp51
 evpn mh uplink
exit
interface bond1
 evpn mh es-id 1
 evpn mh es-sys-mac 02:00:00:00:e5:01
exit
END
}

spine() {
	printf 'link set swp%s up\n' 1 2 3 | ips s1
	ip -n s1 addr add 192.0.2.101/32 dev lo
	cat >/run/s1/frr.conf <<END
router bgp 65100
 bgp router-id 192.0.2.101
 timers bgp 60 180
$(printf ' neighbor swp%s interface remote-as external\n' 1 2 3)
 address-family l2vpn evpn
$(printf '  neighbor swp%s activate\n' 1 2 3)
END
}
