from django.contrib.auth.models import User
from django.db import models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.models.functions import Lower


class ProbabilityField(models.FloatField):
    def db_type(self, connection: BaseDatabaseWrapper) -> str:
        return "probability"


class Prob(models.Aggregate):
    template = "prob()"
    output_field = models.FloatField()


class Camera(models.Model):
    slug = models.SlugField(unique=True)
    name = models.CharField(max_length=40)
    place = models.PositiveIntegerField()
    active = models.BooleanField(default=True)
    keepers = models.ManyToManyField(User)

    class Meta:
        constraints = [
            models.UniqueConstraint(Lower("name"), condition=models.Q(active=True), name="active_name"),
            models.UniqueConstraint(fields=["place"], deferrable=models.Deferrable.DEFERRED, name="one_place"),
        ]


class Sighting(models.Model):
    camera = models.ForeignKey(Camera, on_delete=models.CASCADE)
    species = models.CharField(max_length=40, db_index=True)
    seen = models.DateTimeField(auto_now_add=True)
    notes = models.JSONField(default=dict)
    confidence = ProbabilityField()
