from django.contrib.auth.models import User
from django.db import IntegrityError, connection, transaction
from django.db.models import Count, Exists, F, OuterRef, Window
from django.db.models.functions import Rank, TruncDay
from django.test import TestCase

from .models import Camera, Prob, Sighting


class SurveyTest(TestCase):
    def setUp(self) -> None:
        self.ridge = Camera.objects.create(slug="ridge", name="Ridge", place=1)
        self.creek = Camera.objects.create(slug="creek", name="Creek", place=2)
        Sighting.objects.bulk_create([
            Sighting(camera=self.ridge, species="lynx", confidence=0.5, notes={"tags": ["night"]}),
            Sighting(camera=self.creek, species="lynx", confidence=0.5),
            Sighting(camera=self.creek, species="otter", confidence=0.25),
        ])

    def test_probability(self) -> None:
        chances = Sighting.objects.filter(camera__active=True).values_list("species").annotate(chance=Prob())
        self.assertEqual(list(chances.order_by("species")), [("lynx", 0.75), ("otter", 0.25)])

    def test_queries(self) -> None:
        self.ridge.keepers.add(User.objects.create_user("keeper"))
        self.assertEqual(Sighting.objects.get(camera__keepers__username__istartswith="KEE").camera, self.ridge)
        self.assertEqual(Sighting.objects.filter(notes__tags__contains=["night"]).count(), 1)
        self.assertEqual(Sighting.objects.annotate(day=TruncDay("seen")).filter(day__isnull=False).count(), 3)
        otters = Sighting.objects.filter(camera=OuterRef("pk"), species="otter")
        self.assertEqual(Camera.objects.get(Exists(otters)), self.creek)
        ranked = Camera.objects.annotate(n=Count("sighting"), rank=Window(Rank(), order_by="-place"))
        self.assertEqual(list(ranked.order_by("rank").values_list("slug", "n")), [("creek", 2), ("ridge", 1)])
        self.assertEqual(len(list(Sighting.objects.select_related().select_for_update().iterator())), 3)

    def test_writes(self) -> None:
        Sighting.objects.filter(species="lynx").update(confidence=F("confidence") / 2)
        Camera.objects.bulk_create([Camera(slug="ridge", name="Crest", place=1)],
                                   update_conflicts=True, unique_fields=["slug"], update_fields=["name"])
        self.assertEqual(Camera.objects.get(slug="ridge").name, "Crest")
        self.assertEqual(self.creek.delete()[0], 3)
        self.assertEqual(Sighting.objects.get().confidence, 0.25)

    def test_deferred_constraints(self) -> None:
        Camera.objects.filter(slug="ridge").update(place=2)
        Camera.objects.filter(slug="creek").update(place=1)
        Sighting.objects.create(camera_id=99, species="wolf", confidence=0.1)
        with self.assertRaises(IntegrityError), transaction.atomic():
            connection.check_constraints()
        Camera.objects.create(id=99, slug="marsh", name="Marsh", place=3)
        connection.check_constraints()

    def test_partial_unique_constraint(self) -> None:
        Camera.objects.create(slug="old", name="RIDGE", place=4, active=False)
        with self.assertRaises(IntegrityError), transaction.atomic():
            Camera.objects.filter(slug="old").update(active=True)
