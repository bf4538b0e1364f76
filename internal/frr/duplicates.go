package frr

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// A DuplicateMAC has moved so often that zebra's duplicate address detection has marked it
// (RFC 7432 section 15.1).
type DuplicateMAC struct {
	VNI evpn.VNI
	MAC evpn.MAC
	// Moves is its highest mobility sequence number.
	Moves int
}

type zebraMACs struct {
	MACs map[evpn.MAC]struct {
		LocalSequence  int `json:"localSequence"`
		RemoteSequence int `json:"remoteSequence"`
	} `json:"macs"`
}

// DuplicateMACs reads those of every VNI, in the order of VNI and MAC.
func (c Client) DuplicateMACs(ctx context.Context) ([]DuplicateMAC, error) {
	return readDuplicateMACs(ctx, c.show)
}

func readDuplicateMACs(ctx context.Context, show showFunc) ([]DuplicateMAC, error) {
	vnis, err := showJSON[map[evpn.VNI]zebraMACs](ctx, show, Zebra, "show evpn mac vni all duplicate json")
	if err != nil {
		return nil, err
	}
	var duplicates []DuplicateMAC
	for vni, table := range vnis {
		for mac, entry := range table.MACs {
			moves := max(entry.LocalSequence, entry.RemoteSequence)
			duplicates = append(duplicates, DuplicateMAC{VNI: vni, MAC: mac, Moves: moves})
		}
	}
	slices.SortFunc(duplicates, func(a, b DuplicateMAC) int {
		return cmp.Or(cmp.Compare(a.VNI, b.VNI), bytes.Compare(a.MAC[:], b.MAC[:]))
	})
	return duplicates, nil
}
