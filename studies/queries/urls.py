"""The routes of queries."""

from django.urls import URLPattern

pages: list[URLPattern] = []
