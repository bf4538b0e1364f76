package fleet

import (
	"os"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/doctor"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/fleet/trust"
)

const keyValid finding.Code = "fleet-key-valid"

// Examine gives the doctor's checks of a key file, which may be unnamed. The key is nil if this user cannot read it.
func Examine(file string, key *trust.Key) []doctor.Check {
	var checks []doctor.Check
	if info, err := os.Stat(file); err == nil && info.Mode().Perm()&0o004 != 0 {
		checks = append(checks, doctor.Warned(finding.FleetKeyReadable(file)))
	}
	if key == nil {
		return checks
	}
	if key.Expires().Before(time.Now()) {
		return append(checks, doctor.Failed(finding.FleetOwnKeyExpired(file, key.Expires().UTC().Format(time.DateOnly))))
	}
	for _, own := range key.Summaries() {
		checks = append(checks, doctor.Passed(keyValid, "the fleet key %s lasts until %s", own.ID, own.Expires.UTC().Format(time.DateOnly)))
	}
	return checks
}
