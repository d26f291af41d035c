package audit

// The events of moving an account's users in and out, one for each file.
const (
	UsersImported = "account.users_imported"
	UsersExported = "account.users_exported"
)
