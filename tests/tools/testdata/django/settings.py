"""A Django project with the contrib apps that keep tables. The connection comes from the PG* variables."""

SECRET_KEY: str = "only for tests"
DEFAULT_AUTO_FIELD: str = "django.db.models.BigAutoField"
INSTALLED_APPS: list[str] = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.sites",
    "survey",
]
DATABASES: dict[str, dict[str, str]] = {"default": {"ENGINE": "django.db.backends.postgresql", "NAME": "probdb"}}
