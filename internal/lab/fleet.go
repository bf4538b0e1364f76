package lab

import (
	"fmt"
	"os"
	"path/filepath"
)

// FleetKeyFile is the path of the key that [Fabric.MakeFleetKey] writes.
func (f *Fabric) FleetKeyFile() string { return filepath.Join(f.Dir, "fleet.pem") }

// FleetLayer is the configuration that makes an agent a member of the fabric's fleet.
func (f *Fabric) FleetLayer() string { return fmt.Sprintf("fleet: {key_file: %q}", f.FleetKeyFile()) }

// MakeFleetKey has the binary make a key, as an operator would. The fabric must have a PE.
func (f *Fabric) MakeFleetKey() error {
	outcome, err := f.PEs[0].CLI("fleet", "key")
	if err != nil {
		return err
	}
	if outcome.Status != 0 {
		return fmt.Errorf("lsp-ping fleet key: %s", outcome)
	}
	return os.WriteFile(f.FleetKeyFile(), []byte(outcome.Stdout), 0o600)
}
