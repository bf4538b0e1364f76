package frr

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// EVPN is what bgpd knows of this PE's VNIs.
type EVPN struct {
	// AdvertisesVNIs tells whether advertise-all-vni is on.
	AdvertisesVNIs bool
	// Instances are in the order of their VNIs.
	Instances []Instance
}

// An Instance is one VNI with its route targets.
type Instance struct {
	VNI evpn.VNI
	L3  bool
	// InKernel is false for a VNI that is configured in FRR, but whose device zebra has not found.
	InKernel bool
	// Import has the AS 0 where any AS is taken, as by an automatic route target or "*:10".
	Import []evpn.RouteTarget
	Export []evpn.RouteTarget
}

// Instance returns the instance of a VNI.
func (e EVPN) Instance(vni evpn.VNI) (Instance, bool) {
	i, found := slices.BinarySearchFunc(e.Instances, vni, func(in Instance, vni evpn.VNI) int {
		return cmp.Compare(in.VNI, vni)
	})
	if !found {
		return Instance{}, false
	}
	return e.Instances[i], true
}

// SeesAny reports whether zebra has found any VNI in the kernel.
func (e EVPN) SeesAny() bool {
	return slices.ContainsFunc(e.Instances, func(in Instance) bool { return in.InKernel })
}

// Automatic returns the instance that FRR has by default for a VNI which exports these route targets.
// It takes the same ones, and from any AS one that is derived from the VNI (RFC 8365 section 5.1.2.1).
func Automatic(vni evpn.VNI, export []evpn.RouteTarget) Instance {
	in := Instance{VNI: vni, InKernel: true, Export: export, Import: slices.Clone(export)}
	for _, target := range export {
		if wild := anyAS(target); evpn.VNI(binary.BigEndian.Uint32(wild[4:]))&evpn.MaxVNI == vni {
			in.Import = append(in.Import, wild)
		}
	}
	return in
}

// Imports reports whether the instance takes a route with these route targets.
func (in Instance) Imports(targets []evpn.RouteTarget) bool {
	return slices.ContainsFunc(targets, func(target evpn.RouteTarget) bool {
		return slices.Contains(in.Import, target) || slices.Contains(in.Import, anyAS(target))
	})
}

// anyAS clears a route target's administrator, which has two octets in type 0 and four in the others (RFC 4360).
func anyAS(target evpn.RouteTarget) evpn.RouteTarget {
	if target[0] != 0 {
		clear(target[4:6])
	}
	target[0] = 0
	clear(target[2:4])
	return target
}

type bgpVNI struct {
	VNI      evpn.VNI           `json:"vni"`
	Type     string             `json:"type"`
	InKernel string             `json:"inKernel"`
	Import   []evpn.RouteTarget `json:"importRTs"`
	Export   []evpn.RouteTarget `json:"exportRTs"`
}

// EVPN reads bgpd's VNIs.
func (c Client) EVPN(ctx context.Context) (EVPN, error) { return readEVPN(ctx, c.show) }

func readEVPN(ctx context.Context, show showFunc) (EVPN, error) {
	const command = "show bgp l2vpn evpn vni json"
	// Settings and VNIs are members of one object.
	members, err := showJSON[map[string]json.RawMessage](ctx, show, BGPD, command)
	if err != nil {
		return EVPN{}, err
	}
	imported, err := readImportTables(ctx, show)
	if err != nil {
		return EVPN{}, err
	}
	state := EVPN{AdvertisesVNIs: string(members["advertiseAllVnis"]) == `"Enabled"`}
	for name, member := range members {
		if _, err := evpn.ParseVNI(name); err != nil {
			continue
		}
		var vni bgpVNI
		if err := json.Unmarshal(member, &vni); err != nil {
			return EVPN{}, fmt.Errorf("%s: %s: %w", BGPD, command, err)
		}
		state.Instances = append(state.Instances, vni.instance(imported))
	}
	slices.SortFunc(state.Instances, func(a, b Instance) int { return cmp.Compare(a.VNI, b.VNI) })
	return state, nil
}

// importTable lists the route targets by which bgpd really imports. The list of VNIs shows an
// automatic route target with this PE's AS, although any AS is taken.
type importTable map[evpn.RouteTarget]struct{}

func readImportTables(ctx context.Context, show showFunc) (importTable, error) {
	bridged, bridgedErr := showJSON[importTable](ctx, show, BGPD, "show bgp l2vpn evpn import-rt json")
	routed, routedErr := showJSON[importTable](ctx, show, BGPD, "show bgp l2vpn evpn vrf-import-rt json")
	all := importTable{}
	maps.Copy(all, bridged)
	maps.Copy(all, routed)
	return all, errors.Join(bridgedErr, routedErr)
}

func (v bgpVNI) instance(imported importTable) Instance {
	in := Instance{VNI: v.VNI, L3: v.Type == "L3", InKernel: v.InKernel == "True", Export: v.Export}
	for _, target := range v.Import {
		_, exact := imported[target]
		if _, wild := imported[anyAS(target)]; wild && !exact {
			target = anyAS(target)
		}
		in.Import = append(in.Import, target)
	}
	return in
}
