package lab

import "os"

// TempDir makes a directory that any user can enter. The caller removes it.
func TempDir() (string, error) {
	dir, err := os.MkdirTemp("", "lsp-lab-")
	if err != nil {
		return "", err
	}
	return dir, os.Chmod(dir, 0o755)
}
