package metrics

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/health"
)

func TestADeadFabricHasABoundedNumberOfSeries(t *testing.T) {
	status := health.NewStatus(&health.Check{Name: "first"})
	for i, pe := 0, netip.MustParseAddr("2001:db8::1"); i < 3000; i, pe = i+1, pe.Next() {
		status.Rows = append(status.Rows, health.Row{PE: pe, Cells: 1, Failing: 1})
		status.FailingCells = append(status.FailingCells, health.FailingCell{Place: health.Place{PE: pe, EVI: fmt.Sprint("red\xff", i)}})
	}
	other := health.NewStatus(&health.Check{Name: "second"})
	other.Rows = status.Rows
	other.FailingCells = status.FailingCells
	answer := httptest.NewRecorder()
	Handler(Health(func() []health.Status { return []health.Status{status, other} })).ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/", nil))
	for name, want := range map[string]int{"check_failing": 2, "check_cells": maxRows, "check_cell_failing": maxFailingCells} {
		if got := strings.Count(answer.Body.String(), "\n"+prefix+name+"{"); got != want {
			t.Errorf("%s has %d series, want %d", name, got, want)
		}
	}
}
