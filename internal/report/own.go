package report

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
)

// ownReports holds this PE's reports and UPAs, and keeps the tables in step
// with them. A change touches only the reports of its prefix.
type ownReports struct {
	rib  *unreach.RIB
	upas *upa.Table

	manual      map[netip.Prefix][]record
	manualCount int
	triggered   map[netip.Prefix][]record

	// announced and declared are what the tables have of ours.
	announced map[netip.Prefix]map[unreach.Key]unreach.Own
	declared  map[netip.Prefix]time.Time
}

func newOwnReports(rib *unreach.RIB, upas *upa.Table) ownReports {
	return ownReports{
		rib: rib, upas: upas,
		manual: map[netip.Prefix][]record{}, triggered: map[netip.Prefix][]record{},
		announced: map[netip.Prefix]map[unreach.Key]unreach.Own{}, declared: map[netip.Prefix]time.Time{},
	}
}

// setManual replaces the operator's reports for a prefix, but announces nothing.
func (o *ownReports) setManual(prefix netip.Prefix, records []record) {
	o.manualCount += len(records) - len(o.manual[prefix])
	setOrDelete(o.manual, prefix, records)
}

func setOrDelete(byPrefix map[netip.Prefix][]record, prefix netip.Prefix, records []record) {
	if len(records) == 0 {
		delete(byPrefix, prefix)
	} else {
		byPrefix[prefix] = records
	}
}

func (o *ownReports) manualEntries() []Entry {
	entries := make([]Entry, 0, o.manualCount)
	for _, prefix := range slices.SortedFunc(maps.Keys(o.manual), netip.Prefix.Compare) {
		entries = append(entries, entriesOf(o.manual[prefix])...)
	}
	return entries
}

func (o *ownReports) trigger(r record) {
	o.triggered[r.Prefix] = append(o.triggered[r.Prefix], r)
	o.announce(r.Prefix)
}

func (o *ownReports) untrigger(prefix netip.Prefix, evi uint32) {
	setOrDelete(o.triggered, prefix, slices.DeleteFunc(o.triggered[prefix], func(r record) bool { return r.EVI == evi }))
	o.announce(prefix)
}

// update lets change alter each report, and tells whether it altered one of the operator's.
func (o *ownReports) update(change func(*record) bool) (manualChanged bool) {
	o.updateIn(o.triggered, change)
	return o.updateIn(o.manual, change)
}

func (o *ownReports) updateIn(byPrefix map[netip.Prefix][]record, change func(*record) bool) (changedAny bool) {
	for prefix, records := range byPrefix {
		changed := false
		for i := range records {
			changed = change(&records[i]) || changed
		}
		if changed {
			o.announce(prefix)
			changedAny = true
		}
	}
	return changedAny
}

func (o *ownReports) announceAll() {
	prefixes := slices.Concat(
		slices.Collect(maps.Keys(o.manual)), slices.Collect(maps.Keys(o.triggered)),
		slices.Collect(maps.Keys(o.announced)), slices.Collect(maps.Keys(o.declared)))
	for _, prefix := range prefixes {
		o.announce(prefix)
	}
}

// announce makes the tables hold the present reports for a prefix and no
// others. Where both exist, the operator's report wins over the trigger's.
func (o *ownReports) announce(prefix netip.Prefix) {
	wanted := map[unreach.Key]unreach.Own{}
	var declared *record
	for _, r := range slices.Concat(o.triggered[prefix], o.manual[prefix]) {
		switch own := r.own(); {
		case o.rib.Check(own) != nil:
		case r.UPA:
			declared = &r
		default:
			wanted[own.Key] = own
		}
	}
	o.announceReports(prefix, wanted)
	o.declare(prefix, declared)
}

func (o *ownReports) announceReports(prefix netip.Prefix, wanted map[unreach.Key]unreach.Own) {
	announced := o.announced[prefix]
	for key := range announced {
		if _, stays := wanted[key]; !stays {
			o.rib.Withdraw(key)
		}
	}
	for key, own := range wanted {
		if old, has := announced[key]; has && sameReport(old, own) {
			continue
		}
		if o.rib.Originate(own) != nil {
			delete(wanted, key)
		}
	}
	if len(wanted) == 0 {
		delete(o.announced, prefix)
	} else {
		o.announced[prefix] = wanted
	}
}

// declare originates the UPA for a prefix, or with nil withdraws it.
func (o *ownReports) declare(prefix netip.Prefix, wanted *record) {
	since, has := o.declared[prefix]
	switch {
	case wanted == nil:
		o.upas.Withdraw(prefix)
		delete(o.declared, prefix)
	case has && since.Equal(wanted.Time):
	case o.upas.Originate(prefix, wanted.Time) == nil:
		o.declared[prefix] = wanted.Time
	}
}
