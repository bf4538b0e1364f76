package tracer

import (
	"net/netip"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"

	"github.com/lsp-ping/lsp-ping/internal/flow/packet"
)

// The guards run after the operator's chains. They hold for all devices, so a
// packet that takes a way that nobody foresaw is stopped too.

func (r *ruleset) fillBridge(t *table) {
	r.watchLayer(t)
	if r.plan.Packet.Live {
		r.release(t)
		return
	}
	stopped := t.chain(stoppedChain).rule(drop)
	leave := t.chain("leave")
	enter := t.chain("enter")
	for _, device := range r.devices {
		leave.rule(leavesBy(device.Index), accept)
		if len(device.HardwareAddr) > 0 {
			enter.rule(has(expr.PayloadBaseLLHeader, 0, device.HardwareAddr), accept)
		}
	}
	leave.rule(goTo(stopped))
	// Any other MAC above the bridge may be a tenant's macvlan.
	enter.rule(goTo(stopped))
	r.guard(t, Postrouting, whateverWrapping(leave))
	r.guard(t, Input, branches{packet.Bare: enter})
}

func (r *ruleset) fillIP(t *table) {
	chains := r.watchLayer(t)
	if r.plan.Packet.Live {
		r.release(t)
		return
	}
	unseal := t.chain("unseal").rule(unsealVXLAN)
	chains[Input].rule(jump(r.sorter(t, "arrive", branches{packet.VXLAN: unseal})))

	stopped := t.chain(stoppedChain).rule(drop)
	leave := t.chain("leave")
	for _, device := range r.devices {
		if device.role != Unresolved {
			leave.rule(leavesBy(device.Index), accept)
		}
	}
	leave.rule(goTo(stopped))

	seal := t.chain("seal").rule(sealVXLAN).rule(goTo(leave))
	tunnel := t.chain("tunnel")
	for _, peer := range r.plan.Peers {
		tunnel.rule(addressedTo(peer), goTo(seal))
	}
	tunnel.rule(goTo(stopped))

	// IPsec would hide the token from the guard on the device.
	routed := t.chain("routed").rule(encrypted, goTo(stopped)).rule(goTo(leave))
	r.guard(t, Postrouting, branches{packet.Bare: routed, packet.VXLAN: tunnel})
	r.guard(t, Input, branches{packet.Bare: stopped})
}

// release ends the trace of a tenant's packet before it comes to a device that
// is not watched: see untraceTagged.
func (r *ruleset) release(t *table) {
	r.guard(t, Postrouting, whateverWrapping(t.chain("release").rule(traceOff)))
}

func (r *ruleset) guard(t *table, hook Hook, next branches) {
	sorter := r.sorter(t, "guard-"+string(hook), next)
	t.hook("last-"+string(hook), layerHooks[hook], last, "").rule(jump(sorter))
}

// routeHasIPsec is NFT_RT_XFRM.
const routeHasIPsec expr.RtKey = 4

var encrypted = statement{&expr.Rt{Key: routeHasIPsec, Register: register}, equals([]byte{1})}

func addressedTo(peer netip.Addr) statement {
	family := nftables.TableFamilyIPv6
	headerLen := packet.IPv6Len
	if peer.Is4() {
		family = nftables.TableFamilyIPv4
		headerLen = packet.IPv4Len
	}
	address := peer.AsSlice()
	return join(metaIs(expr.MetaKeyNFPROTO, []byte{byte(family)}), networkHas(headerLen-len(address), address))
}
