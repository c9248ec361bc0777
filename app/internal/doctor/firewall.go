package doctor

// programAdvice is added to advice about ports on a system, named as in GOOS, whose
// firewall goes by program. There an open port does not help a program that is blocked.
func programAdvice(system string) string {
	switch system {
	case "windows":
		return " If Windows Firewall once asked about Shoal and was cancelled, it blocks Shoal whatever ports are open." +
			` Run the installer again and tick "Allow through Windows Firewall", or tick Shoal under "Allow an app through firewall" in Windows Security.`
	case "darwin":
		return " macOS goes by program, not by port: in System Settings, allow Shoal under Network > Firewall > Options, and under Privacy & Security > Local Network."
	}
	return ""
}
