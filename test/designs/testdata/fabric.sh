#!/bin/bash
# Functions that build and drive the designs beside this file, for the tests and for
# scripts/design. They take over /run and /run/netns, so they are for the guest only.
#
# A design sets frr (installed or 10), routers and pes, and defines three functions:
#   build      makes the nodes and links, and writes /run/NODE/frr.conf
#   talk       makes the hosts speak, so that the PEs learn them
#   delivers   succeeds if the tenants' own pings work
# shellcheck disable=SC2034,SC2154 # Variables are shared with the design.

designs=$(realpath "${BASH_SOURCE[0]%/*}")
PATH=/run/bin:/usr/sbin:/sbin:/usr/bin:/bin

# Hosts that keep quiet stay learned for a day.
ageing='ageing_time 8640000'

# on NODE COMMAND...
on() { LSP_PING_AGENT=/run/$1/agent.sock nsenter --net="/run/netns/$1" "${@:2}"; }

# reaches HOST ADDRESS [OPTION...] is the tenant's own ping.
reaches() { on "$1" ping -q -c 1 -W 1 "${@:3}" "$2" >/dev/null; }

# speak HOST DEVICE sends one broadcast, and gives BGP a moment to pass it on.
speak() { on "$1" busybox timeout 0.4 busybox arping -q -D -c 1 -I "$2" 203.0.113.62 || true; }

# await COMMAND... repeats a command until it succeeds, for at most three minutes.
await() {
	local deadline=$((SECONDS + 180))
	until "$@"; do
		((SECONDS < deadline)) || { echo "gave up waiting for: $*" >&2; return 1; }
		sleep 0.5
	done
}

fails() { ! "$@"; }

# each COMMAND NODE... runs a command for all the nodes at once.
each() {
	local node job jobs=() status=0
	for node in "${@:2}"; do
		"$1" "$node" &
		jobs+=($!)
	done
	for job in "${jobs[@]}"; do wait "$job" || status=1; done
	return $status
}

# nodes NAME... makes network namespaces.
nodes() {
	local node
	for node; do
		ip netns add "$node"
		ip -n "$node" link set lo up
		install -d -o frr -g frr "/run/$node"
	done
}

# routing NODE... turns on forwarding. Links made from now on skip duplicate address detection.
routing() {
	local node
	for node; do
		on "$node" sysctl -qw net.ipv4.ip_forward=1 net.ipv4.fib_multipath_hash_policy=1 \
			net.ipv6.conf.all.{forwarding=1,accept_dad=0,keep_addr_on_down=1} net.ipv6.conf.default.accept_dad=0
	done
}

# ips NODE and bridges NODE run the lines of their input.
ips() { ip -n "$1" -batch -; }
bridges() { bridge -n "$1" -batch -; }

# gateway_of N is the gateway of 203.0.113.N/26.
gateway_of() { echo "203.0.113.$(($1 / 64 * 64 + 1))"; }

# address_host HOST N [DEVICE] gives a host 203.0.113.N/26 and a default route.
address_host() {
	ips "$1" <<-END
		addr add 203.0.113.$2/26 dev ${3:-eth0}
		link set ${3:-eth0} up
		route add default via $(gateway_of "$2")
	END
}

# attach_host HOST LEAF PORT VLAN N puts a host on an access port of the VLAN-aware bridge.
attach_host() {
	ip -n "$2" link add "$3" up master bridge type veth peer name eth0 netns "$1" address "02:00:00:00:aa:$5"
	bridge -n "$2" vlan add dev "$3" vid "$4" pvid untagged
	address_host "$1" "$5"
}

# frr_on NODE PROGRAM ARG... runs a program of the design's FRR.
frr_on() {
	if [ "$frr" = 10 ]; then on "$1" "$LSP_PING_FRR10/run" "${@:2}"; else on "$@"; fi
}

# vty NODE ARG... is vtysh, and configure NODE LINE... changes FRR's configuration.
vty() { frr_on "$1" /usr/bin/vtysh --vty_socket "/run/$1" --config_dir "/run/$1" "${@:2}"; }
configure() {
	local line commands=(-c configure)
	for line in "${@:2}"; do commands+=(-c "$line"); done
	vty "$1" "${commands[@]}"
}

# in_evpn NODE AS LINE... configures the EVPN family.
in_evpn() { configure "$1" "router bgp $2" 'address-family l2vpn evpn' "${@:3}"; }

# freeze NODE DAEMON stops a daemon until thaw, so that BGP and the kernel drift apart.
freeze() { kill -STOP "$(cat "/run/$1/$2.pid")"; }
thaw() { kill -CONT "$(cat "/run/$1/$2.pid")"; }

# drop NODE HOOK MATCH... adds a firewall rule, until undrop NODE.
drop() { on "$1" nft "table inet fault { chain c { type filter hook $2 priority 0; ${*:3} drop; }; }"; }
undrop() { on "$1" nft delete table inet fault; }

# FRR 10 takes zebra's configuration through mgmtd, whose sockets only -N keeps apart.
start_frr() {
	local dir=/run/$1 daemon daemons=(zebra bgpd) own=(-f /dev/null -z "/run/$1/zserv")
	if [ "$frr" = 10 ]; then
		daemons=(mgmtd zebra bgpd)
		own=(-N "$1")
	fi
	for daemon in "${daemons[@]}"; do
		frr_on "$1" "/usr/lib/frr/$daemon" "${own[@]}" -F datacenter -P 0 -i "$dir/$daemon.pid" --vty_socket "$dir" \
			>"$dir/$daemon.log" 2>&1 &
		await test -S "$dir/$daemon.vty"
	done
	touch "$dir/vtysh.conf"
	[ "$frr" != 10 ] || await mgmtd_has_zebra "$1"
	vty "$1" -f "$dir/frr.conf" >"$dir/vtysh.log" 2>&1 || { cat "$dir/vtysh.log" >&2; return 1; }
}

mgmtd_has_zebra() { vty "$1" -d mgmtd -c 'show mgmt backend-adapter all' | grep -q zebra; }

# set_up_agent PE follows docs/deployment.md.
set_up_agent() {
	local dir=/run/$1
	on "$1" lsp-ping setup --vty-socket "$dir" --only agent >"$dir/setup.yaml" &&
		on "$1" lsp-ping setup --vty-socket "$dir" --only frr >"$dir/side-session.conf" &&
		vty "$1" -f "$dir/side-session.conf" >>"$dir/vtysh.log" 2>&1 &&
		start_agent "$1"
}

# start_agent PE [YAML] starts or restarts an agent and its tracer, with further top-level keys.
start_agent() {
	local dir=/run/$1
	stop "$1" agent
	stop "$1" tracer
	cat "$dir/setup.yaml" - >"$dir/agent.yaml" <<-END
		api: {socket: $dir/agent.sock}
		unreachability: {state_file: $dir/reports.json}
		fleet: {key_file: /run/fleet.pem}
		flow: {socket: $dir/tracer.sock}
		${2:-}
	END
	nsenter --net="/run/netns/$1" setsid lsp-ping agent --config "$dir/agent.yaml" >>"$dir/agent.log" 2>&1 &
	echo $! >"$dir/agent.pid"
	nsenter --net="/run/netns/$1" setsid lsp-ping tracer --config "$dir/agent.yaml" >>"$dir/tracer.log" 2>&1 &
	echo $! >"$dir/tracer.pid"
	await test -S "$dir/agent.sock" && await has_all_routes "$1"
}

has_all_routes() { on "$1" lsp-ping show peers --json | grep -q '"end_of_rib": *true'; }

# stop PE agent|tracer
stop() {
	local pid
	pid=$(cat "/run/$1/$2.pid" 2>/dev/null) || return 0
	kill "$pid" 2>/dev/null || true
	await test ! -e "/proc/$pid/exe"
	rm -f "/run/$1/$2.pid" "/run/$1/$2.sock"
}

# use_binary FILE makes it the lsp-ping of later commands and agents.
use_binary() { install -D "$1" /run/bin/lsp-ping; }

# after_talk COMMAND... tries a command, and if it fails makes the hosts speak for the next try.
after_talk() {
	"$@" && return
	talk
	return 1
}

# up DESIGN builds a design in place of the one that is up, and waits until its tenants' pings work.
up() {
	down
	install -d -o frr -g frr /run/frr /var/lib/frr
	{
		echo ". $designs/$1.sh"
		echo "frr=${FRR:-\$frr}"
	} >/run/design
	# shellcheck source=/dev/null
	. /run/design
	build
	each start_frr "${routers[@]}"
	await after_talk delivers
	await talk
}

set_up_agents() {
	(umask 077 && lsp-ping fleet key >/run/fleet.pem)
	each set_up_agent "${pes[@]}"
}

# down ends the processes in the design's namespaces, and removes those.
down() {
	local node
	for node in $(ip netns list | cut -d ' ' -f 1); do
		ip netns pids "$node" | xargs -r kill -KILL 2>/dev/null || true
		ip netns delete "$node"
		rm -rf "/run/${node:?}"
	done
	rm -rf /run/design /run/frr /var/lib/frr
}

# shellcheck source=/dev/null
[ ! -e /run/design ] || . /run/design
