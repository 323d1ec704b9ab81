from django.urls import path

from labcal.web.accounts import account, login, sso, users, welcome

urlpatterns = [
    path("login/", login.log_in, name="login"),
    path("logout/", login.log_out, name="logout"),
    path("unsent/", login.unsent, name="unsent"),
    path("welcome/<slug:token>/", welcome.welcome, name="welcome"),
    path("welcome/<slug:token>/sso/", sso.accept, name="sso-accept"),
    path("sso/login/", sso.log_in, name="sso-login"),
    path("sso/confirm/", sso.confirm, name="sso-confirm"),
    path("sso/return/", sso.come_back, name="sso-return"),
    path("account/", account.account, name="account"),
    path("account/password/", account.password, name="password"),
    path("account/authenticator/", account.authenticator, name="authenticator"),
    path("account/sso/", sso.switch, name="sso-switch"),
    path("roles/", users.roles, name="roles"),
    path("users/", users.user_list, name="users"),
    path("users/new/", users.invite, name="user-invite"),
    path("users/<int:id>/", users.user_page, name="user"),
    path("users/<int:id>/vouch/", users.vouch, name="user-vouch"),
    *(path(f"users/<int:id>/{step}/", users.user_step, {"step": step}, name=f"user-{step}") for step in users.STEPS),
]
